/** Records into `http` sources, and rows out of `results` sinks. */
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { FastifyInstance } from 'fastify';
import * as z from 'zod';
import {
  closeAnswerSchema,
  partitionQuerySchema,
  postAnswerSchema,
  resultRowSchema,
  resultsQuerySchema,
  tableQuerySchema,
} from '../../shared/api/requests.js';
import { messageOf, StrandlineError } from '../../shared/errors.js';
import type { CoordinatorService } from '../service/service.js';
import { bodyTooLarge } from './problems.js';
import { streamLines } from './stream-lines.js';

const POST_BYTES_MAX = 64 * 2 ** 20;

const params = z.object({ job: z.string(), id: z.string() });
const postHeaders = z.looseObject({
  'idempotency-key': z.string().min(1).max(255).optional().describe('A repeat of the post then stores nothing'),
});

interface OfNode<Query extends z.ZodType> {
  Params: z.infer<typeof params>;
  Querystring: z.infer<Query>;
}

export function addRecordRoutes(app: FastifyInstance, service: CoordinatorService): void {
  app.post<OfNode<typeof partitionQuerySchema> & { Body: Buffer | undefined; Headers: z.infer<typeof postHeaders> }>(
    '/v1/jobs/:job/sources/:id/records',
    {
      bodyLimit: POST_BYTES_MAX,
      schema: {
        summary: "Send lines, in the source's format, to an http source",
        params,
        querystring: partitionQuerySchema,
        headers: postHeaders,
        takes: 'lines',
        response: { 200: postAnswerSchema },
      },
    },
    async ({ params, query, headers, body = Buffer.alloc(0) }) => {
      const job = service.job(params.job);
      const lines = await decompress(body, headers['content-encoding']);
      return job.post(params.id, query.partition ?? 0, lines, headers['idempotency-key'] ?? null);
    },
  );

  app.post<OfNode<typeof partitionQuerySchema>>(
    '/v1/jobs/:job/sources/:id/close',
    {
      schema: {
        summary: 'End every partition of an http source, or one',
        params,
        querystring: partitionQuerySchema,
        response: { 200: closeAnswerSchema },
      },
    },
    async ({ params, query }) => ({ closed: await service.job(params.job).closeSource(params.id, query.partition) }),
  );

  app.get<OfNode<typeof resultsQuerySchema>>(
    '/v1/jobs/:job/sinks/:id/records',
    {
      schema: {
        summary: 'Read the rows of a results sink, a line of JSON each',
        params,
        querystring: resultsQuerySchema,
        response: { 200: { content: { 'application/x-ndjson': { schema: resultRowSchema } } } },
      },
    },
    ({ params, query: { after = 0, last, follow = false } }, reply) =>
      streamLines(reply, (signal) => service.job(params.job).results(params.id, { after, last, follow, signal })),
  );

  app.get<OfNode<typeof tableQuerySchema>>(
    '/v1/jobs/:job/sinks/:id/table',
    {
      schema: {
        summary: 'Read the current rows of a results sink, a plain record on each line',
        params,
        querystring: tableQuerySchema,
        response: { 200: { content: { 'application/x-ndjson': { schema: z.unknown() } } } },
      },
    },
    ({ params, query }, reply) =>
      streamLines(reply, (signal) => service.job(params.job).table(params.id, { ...query, signal })),
  );
}

async function decompress(body: Buffer, encoding = 'identity'): Promise<Buffer> {
  if (encoding === 'identity') return body;
  if (encoding !== 'gzip') throw new StrandlineError('ENCODING_UNKNOWN', 'Send records as they are, or with gzip.');
  try {
    return await promisify(gunzip)(body, { maxOutputLength: POST_BYTES_MAX });
  } catch (error) {
    if (error instanceof RangeError) throw bodyTooLarge(POST_BYTES_MAX);
    throw new StrandlineError('INVALID_REQUEST', `The body is said to be gzip, but is not: ${messageOf(error)}.`);
  }
}
