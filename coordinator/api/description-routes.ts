/** The API and the job format, described from the schemas that validate them. */
import type { FastifyInstance, RouteOptions } from 'fastify';
import * as z from 'zod';
import { jobJsonSchema } from '../../shared/job/json-schema.js';

/** Call it first: it describes the routes that are added after it. */
export function addDescriptionRoutes(app: FastifyInstance): void {
  const routes: RouteOptions[] = [];
  app.addHook('onRoute', (route) => {
    if (route.schema?.summary !== undefined && route.method !== 'HEAD') routes.push({ ...route });
  });
  const response = { 200: z.looseObject({}) };

  let description: Promise<object> | undefined;
  app.get('/v1/openapi.json', { schema: { summary: 'This description', response } }, () => {
    return (description ??= import('./openapi.js').then(({ describeApi }) => describeApi(routes)));
  });
  app.get('/v1/job.schema.json', { schema: { summary: 'The JSON Schema of a job', response } }, () => jobJsonSchema());
}
