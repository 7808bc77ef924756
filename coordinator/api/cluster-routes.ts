import type { FastifyInstance } from 'fastify';
import * as z from 'zod';
import { workerListSchema } from '../../shared/api/workers.js';
import { StrandlineError } from '../../shared/errors.js';
import type { CoordinatorService } from '../service/service.js';

const response = { 200: z.object({ status: z.literal('ok') }) };

export function addClusterRoutes(app: FastifyInstance, service: CoordinatorService): void {
  app.get('/healthz', { schema: { summary: 'Whether the coordinator is up', response } }, () => ({ status: 'ok' }));

  app.get('/readyz', { schema: { summary: 'Whether a job could run', response } }, () => {
    if (!service.isReady) throw new StrandlineError('NOT_READY', 'No worker has joined. Start one.');
    return { status: 'ok' };
  });

  app.get('/v1/workers', { schema: { summary: 'List the live workers', response: { 200: workerListSchema } } }, () => ({
    workers: service.workers(),
  }));
}
