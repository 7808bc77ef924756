/** The HTTP API. Routes describe themselves with zod schemas, and get bodies as bytes whatever their content type. */
import Fastify, { type FastifyError, type FastifyInstance, type FastifySchemaCompiler } from 'fastify';
import type * as z from 'zod';
import { messageOf, StrandlineError } from '../../shared/errors.js';
import type { Log } from '../../shared/log.js';
import type { CoordinatorService } from '../service/service.js';
import { addClusterRoutes } from './cluster-routes.js';
import { addDescriptionRoutes } from './description-routes.js';
import { addInsightRoutes } from './insight-routes.js';
import { addJobRoutes } from './job-routes.js';
import { addPageRoutes } from './page-routes.js';
import { bodyTooLarge, problemOf, sendProblem } from './problems.js';
import { addRecordRoutes } from './record-routes.js';

declare module 'fastify' {
  interface FastifySchema {
    summary?: string;
  }
}

/** For a request that holds a few options. Jobs and records have their own limits. */
const BODY_BYTES_MAX = 2 ** 20;

export async function createApp(service: CoordinatorService, log: Log): Promise<FastifyInstance> {
  const app = Fastify({
    bodyLimit: BODY_BYTES_MAX,
    // Fastify would otherwise load Ajv, which takes longer than all the rest. Its types for these know only Ajv.
    schemaController: {
      compilersFactory: { buildValidator: () => compileValidator, buildSerializer: () => compileSerializer } as never,
    },
    routerOptions: { maxParamLength: 1024, ignoreTrailingSlash: true },
    frameworkErrors: (error, _request, reply) => sendProblem(reply, problemOf(error)),
  });

  // Fastify would refuse a content type that is not well formed.
  app.addHook('onRequest', (request, _reply, done) => {
    delete request.raw.headers['content-type'];
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));

  app.setErrorHandler((error: FastifyError, request, reply) => {
    const isTooLarge = error.code === 'FST_ERR_CTP_BODY_TOO_LARGE';
    const problem = problemOf(isTooLarge ? bodyTooLarge(request.routeOptions.bodyLimit) : error);
    if (problem.status === 500) log.error({ route: request.routeOptions.url, err: error }, 'a request failed');
    // Fastify would hang up on a client that is still sending, which then never reads why.
    if (isTooLarge) reply.removeHeader('connection');
    sendProblem(reply, problem);
  });
  app.setNotFoundHandler(({ method, url }) => {
    throw new StrandlineError('ROUTE_NOT_FOUND', `There is no ${method} ${url}. /v1/openapi.json lists the routes.`);
  });

  addDescriptionRoutes(app);
  addClusterRoutes(app, service);
  addJobRoutes(app, service);
  addRecordRoutes(app, service);
  addInsightRoutes(app, service);
  addPageRoutes(app);
  await app.ready();
  return app;
}

const compileSerializer =
  () =>
  (answer: unknown): string =>
    JSON.stringify(answer);

const compileValidator: FastifySchemaCompiler<z.ZodType> = ({ schema, httpPart }) => {
  const part = httpPart === 'querystring' ? 'query' : httpPart;
  const verb = part === 'headers' || part === 'params' ? 'are' : 'is';
  const refusal = (reason: string): { error: Error } => ({
    error: new StrandlineError('INVALID_REQUEST', `The request's ${part} ${verb} wrong. ${reason}`),
  });
  return (input: unknown) => {
    try {
      const { data, error } = schema.safeParse(httpPart === 'body' ? parseJson(input as Buffer | null) : input);
      if (!error) return { value: data };
      return refusal(error.issues.map(({ path, message }) => [...path, message].join(': ')).join('; '));
    } catch (error) {
      return refusal(`It must be JSON: ${messageOf(error)}`);
    }
  };
};

function parseJson(body: Buffer | null): unknown {
  return body?.length ? JSON.parse(body.toString()) : {};
}
