/** Makes the OpenAPI document. It uses an app of its own, so that no coordinator pays for this at its start. */
import { STATUS_CODES } from 'node:http';
import swagger from '@fastify/swagger';
import Fastify, { type FastifySchema, type RouteOptions } from 'fastify';
import * as z from 'zod';
import packageJson from '../../package.json' with { type: 'json' };
import { problemSchema } from '../../shared/api/problem.js';
import { jobJsonSchema } from '../../shared/job/json-schema.js';

declare module 'fastify' {
  interface FastifySchema {
    /** For a route that takes its body as bytes, and checks it itself. */
    takes?: 'job' | 'lines';
  }
}

type Answer = z.ZodType | { content: Record<string, { schema: z.ZodType }> };

export async function describeApi(routes: readonly RouteOptions[]): Promise<object> {
  const app = Fastify({ exposeHeadRoutes: false });
  app.setValidatorCompiler(() => () => true);
  app.setSerializerCompiler(() => String);
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Strandline', version: packageJson.version, description: packageJson.description },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      // A cluster on loopback may have no token.
      security: [{ token: [] }, {}],
    },
  });
  for (const { method, url, schema } of routes)
    app.route({ method, url, schema: toJsonSchemas(schema!), handler() {} });
  await app.ready();
  return app.swagger();
}

function toJsonSchemas({ summary, params, querystring, headers, body, takes, response }: FastifySchema): FastifySchema {
  const inputs = Object.entries({ params, querystring, headers, body }).filter(([, schema]) => schema);
  const problem = { content: { 'application/problem+json': { schema: problemSchema } } };
  const answers = Object.entries({ ...(response as Record<string, Answer>), default: problem });
  return {
    summary,
    ...Object.fromEntries(inputs.map(([part, schema]) => [part, jsonSchemaOf(schema as z.ZodType)])),
    ...(takes === 'job' && {
      body: withoutDialect(jobJsonSchema()),
      consumes: ['application/json', 'application/yaml'],
    }),
    ...(takes === 'lines' && { body: { type: 'string' }, consumes: ['text/plain'] }),
    response: Object.fromEntries(answers.map(([status, answer]) => [status, describeAnswer(status, answer)])),
  };
}

function describeAnswer(status: string, answer: Answer): object {
  const content = answer instanceof z.ZodType ? { 'application/json': { schema: answer } } : answer.content;
  return {
    description: STATUS_CODES[status] ?? 'A refusal or a fault, with its cause and the fix',
    content: Object.fromEntries(
      // Described as input, objects stay open to the fields that later versions add.
      Object.entries(content).map(([type, { schema }]) => [type, { schema: jsonSchemaOf(schema) }]),
    ),
  };
}

function jsonSchemaOf(schema: z.ZodType): object {
  return withoutDialect(z.toJSONSchema(schema, { io: 'input' }));
}

/** The document names the dialect once, by its own version. */
function withoutDialect(schema: Record<string, unknown>): object {
  return Object.fromEntries(Object.entries(schema).filter(([keyword]) => keyword !== '$schema'));
}
