/** What a cluster says about time and about itself: explain, trace and metrics. */
import type { FastifyInstance } from 'fastify';
import * as z from 'zod';
import { explanationSchema } from '../../shared/api/explanation.js';
import { traceQuerySchema } from '../../shared/api/requests.js';
import { traceSchema } from '../../shared/api/trace.js';
import { METRICS_CONTENT_TYPE, renderMetrics } from '../../shared/metrics.js';
import { clusterMetrics } from '../metrics/cluster-metrics.js';
import type { CoordinatorService } from '../service/service.js';

const params = z.object({ job: z.string() });

interface OfJob {
  Params: z.infer<typeof params>;
}

export function addInsightRoutes(app: FastifyInstance, service: CoordinatorService): void {
  app.get<OfJob>(
    '/v1/jobs/:job/explain',
    { schema: { summary: 'Why the earliest open window has not fired', params, response: { 200: explanationSchema } } },
    ({ params }) => service.job(params.job).explain(service.workers()),
  );

  app.get<OfJob & { Querystring: z.infer<typeof traceQuerySchema> }>(
    '/v1/jobs/:job/trace',
    {
      schema: {
        summary: 'The latest records and what became of them. Asking starts the trace, and keeps it on for a minute',
        params,
        querystring: traceQuerySchema,
        response: { 200: traceSchema },
      },
    },
    ({ params, query: { after, ...filter } }) => {
      const { trace, hasEnded } = service.job(params.job);
      if (!hasEnded) trace.ask(filter);
      return trace.read(after);
    },
  );

  app.delete<OfJob>(
    '/v1/jobs/:job/trace',
    { schema: { summary: 'End a trace', params, response: { 200: traceSchema } } },
    ({ params }) => {
      const { trace } = service.job(params.job);
      trace.end();
      return trace.read(undefined);
    },
  );

  app.get(
    '/metrics',
    {
      schema: {
        summary: 'Metrics of the cluster and its jobs, for Prometheus',
        response: { 200: { content: { 'text/plain': { schema: z.string() } } } },
      },
    },
    async (_request, reply) => {
      const state = { jobs: service.jobs().map((job) => job.status()), workers: service.workers(), nowMs: Date.now() };
      return reply.type(METRICS_CONTENT_TYPE).send(await renderMetrics(clusterMetrics, state));
    },
  );
}
