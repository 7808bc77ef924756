/** Runs a job document in this thread with the real connectors, except that `results` sinks fill arrays. */
import { onTestFinished } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { connectors } from '../../worker/connectors/connectors.js';
import { LocalJob, type LocalJobOptions } from '../../worker/host/local-job.js';
import { eventually } from './processes.js';

/** Reads the source into `rows.out`, and what it rejects into `rows.rejected`. */
export function readSource(source: object, options: Partial<LocalJobOptions> & { parallelism?: number } = {}) {
  const sinks = { out: { type: 'results', input: 'in' }, rejected: { type: 'results', input: 'in.rejected' } };
  return startCollecting({ parallelism: options.parallelism, sources: { in: source }, sinks }, options);
}

export function startCollecting(document: object, options: Partial<LocalJobOptions> = {}) {
  const plan = planJob(document);
  const rows = Object.fromEntries(plan.nodes.map(({ id }) => [id, []]));
  const job = new LocalJob(plan, {
    encodeFrames: true,
    ...options,
    connectors: {
      createSource: connectors.createSource,
      async createSink(node, context) {
        if (node.connector.type !== 'results') return connectors.createSink(node, context);
        return { write: (batch) => void rows[node.id].push(...batch.records()), prepare: async () => undefined };
      },
    },
  });
  onTestFinished(() => job.cancel());
  return Object.assign(job, {
    rows,
    /** Gives up at once if the job fails. */
    until: <T>(check: () => T, timeoutMs?: number) =>
      eventually(() => {
        if (job.error) throw Object.assign(job.error, { final: true });
        return check();
      }, timeoutMs),
  });
}
