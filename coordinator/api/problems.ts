/** Errors as RFC 9457 problem documents. */
import { STATUS_CODES } from 'node:http';
import type { FastifyError, FastifyReply } from 'fastify';
import type { Problem } from '../../shared/api/problem.js';
import { messageOf, StrandlineError } from '../../shared/errors.js';
import { JobError } from '../../shared/job/job-error.js';

/** Any other code is our own trouble: 500. */
const CODES_BY_STATUS: Record<number, string[]> = {
  400: ['INVALID_JOB', 'INVALID_REQUEST', 'PARTITION_NOT_FOUND', 'SAVEPOINT_DRAINED', 'TOO_MANY_JOBS'],
  404: ['JOB_NOT_FOUND', 'NODE_NOT_FOUND', 'ROUTE_NOT_FOUND', 'SAVEPOINT_NOT_FOUND'],
  409: ['JOB_ENDED', 'JOB_NOT_ENDED', 'JOB_STOPPING', 'SOURCE_CLOSED', 'TABLE_INCOMPLETE', 'TABLE_TOO_LARGE'],
  413: ['BODY_TOO_LARGE'],
  415: ['ENCODING_UNKNOWN'],
  422: ['KEY_REUSED'],
  429: ['LOG_FULL', 'TOO_MANY_READERS'],
  503: ['FENCED', 'NO_WORKERS', 'NOT_READY', 'SHUTTING_DOWN'],
  507: ['STORAGE_FULL'],
};

export function problemOf(error: unknown): Problem {
  const { code, status } = classify(error);
  return {
    type: 'about:blank',
    title: STATUS_CODES[status]!,
    status,
    detail: messageOf(error),
    code,
    ...(error instanceof JobError && { errors: error.errors }),
  };
}

export function sendProblem(reply: FastifyReply, problem: Problem): void {
  if (problem.status === 429 || problem.status === 503) reply.header('retry-after', '1');
  reply.code(problem.status).type('application/problem+json').send(JSON.stringify(problem));
}

export function bodyTooLarge(bytesMax: number): StrandlineError {
  return new StrandlineError(
    'BODY_TOO_LARGE',
    `The body is over the limit of ${bytesMax / 2 ** 20} MiB. Send less at once.`,
  );
}

function classify(error: unknown): { code: string; status: number } {
  if (error instanceof StrandlineError) {
    const [status = 500] = Object.entries(CODES_BY_STATUS).find(([, codes]) => codes.includes(error.code)) ?? [];
    return { code: error.code, status: Number(status) };
  }
  const { statusCode: status = 500 } = error as Partial<FastifyError>;
  return { code: status < 500 ? 'INVALID_REQUEST' : 'INTERNAL', status };
}
