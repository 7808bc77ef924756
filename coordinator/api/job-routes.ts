import type { FastifyInstance } from 'fastify';
import * as z from 'zod';
import {
  dryRunSchema,
  rescaleRequestSchema,
  savepointAnswerSchema,
  stopRequestSchema,
  submitQuerySchema,
} from '../../shared/api/requests.js';
import { jobListSchema, jobStatusSchema } from '../../shared/api/status.js';
import { StrandlineError } from '../../shared/errors.js';
import { parseJobText } from '../../shared/job/job-text.js';
import type { CoordinatorService } from '../service/service.js';

/** Room for a bundle of code. */
const JOB_BYTES_MAX = 32 * 2 ** 20;

const params = z.object({ job: z.string() });
const withStatus = { params, response: { 200: jobStatusSchema } };
const withSavepoint = { params, response: { 200: savepointAnswerSchema } };

interface OfJob<Body = unknown> {
  Params: z.infer<typeof params>;
  Body: Body;
}

export function addJobRoutes(app: FastifyInstance, service: CoordinatorService): void {
  app.post<{ Querystring: z.infer<typeof submitQuerySchema>; Body: Buffer | undefined }>(
    '/v1/jobs',
    {
      bodyLimit: JOB_BYTES_MAX,
      schema: {
        summary: 'Submit a job, as JSON or YAML',
        querystring: submitQuerySchema,
        takes: 'job',
        response: { 200: dryRunSchema, 201: jobStatusSchema },
      },
    },
    async ({ query, body }, reply) => {
      const document = parseJobText(body?.toString() ?? '');
      if (query.dryRun) return service.dryRun(document, query.from);
      const job = await service.submit(document, query.from);
      // Workers hear of this before they are told to start.
      if (query.trace) job.trace.ask({});
      const status = job.status();
      return reply.code(201).header('location', `/v1/jobs/${status.id}`).send(status);
    },
  );

  app.get('/v1/jobs', { schema: { summary: 'List the jobs', response: { 200: jobListSchema } } }, () => ({
    jobs: service.jobs().map((job) => job.status()),
  }));

  app.get<OfJob>('/v1/jobs/:job', { schema: { summary: "A job's status", ...withStatus } }, ({ params }) =>
    service.job(params.job).status(),
  );

  app.delete<OfJob>(
    '/v1/jobs/:job',
    { schema: { summary: 'Forget an ended job and its data, but not its savepoints', ...withStatus } },
    async ({ params }) => {
      const job = service.job(params.job);
      await job.delete();
      return job.status();
    },
  );

  app.post<OfJob>(
    '/v1/jobs/:job/cancel',
    { schema: { summary: 'End a job at once', ...withStatus } },
    async ({ params }) => {
      const job = service.job(params.job);
      await job.cancel();
      return job.status();
    },
  );

  app.post<OfJob>(
    '/v1/jobs/:job/savepoints',
    { schema: { summary: "Save a job's state", ...withSavepoint } },
    async ({ params }) => ({ savepoint: await service.job(params.job).savepoint() }),
  );

  app.post<OfJob<z.infer<typeof stopRequestSchema>> & { Querystring: { drain?: unknown } }>(
    '/v1/jobs/:job/stop',
    { schema: { summary: 'End a job with a savepoint', body: stopRequestSchema, ...withSavepoint } },
    async ({ params, query, body }) => {
      // A stop cannot be taken back, so one that was meant to drain must not go ahead without.
      if (query.drain !== undefined && query.drain !== 'false' && !body.drain) {
        throw new StrandlineError(
          'INVALID_REQUEST',
          '"drain" belongs in the body, not the query. Send {"drain":true}.',
        );
      }
      return { savepoint: await service.job(params.job).stop(body.drain) };
    },
  );

  app.post<OfJob<z.infer<typeof rescaleRequestSchema>>>(
    '/v1/jobs/:job/rescale',
    { schema: { summary: "Change a job's parallelism", body: rescaleRequestSchema, ...withStatus } },
    async ({ params, body }) => {
      const job = service.job(params.job);
      await job.rescale(body.parallelism);
      return job.status();
    },
  );
}
