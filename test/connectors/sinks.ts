/** Drives one subtask of a sink by hand, to stop it at moments that a whole job passes too quickly. */
import { onTestFinished } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { connectors } from '../../worker/connectors/connectors.js';
import type { SubtaskContext } from '../../worker/contracts/context.js';
import { contextIn } from '../support/files.js';

/** It is not started, so that a test can first commit what it restores. */
export async function createSink(options: object, overrides: Partial<SubtaskContext> = {}) {
  const plan = planJob({
    checkpoint: { interval: '100ms' },
    sources: { in: { type: 'http' } },
    sinks: { out: { input: 'in', ...options } },
  });
  const abort = new AbortController();
  const sink = await connectors.createSink(plan.nodes[1], contextIn('', { plan, signal: abort.signal, ...overrides }));
  const close = sink.close.bind(sink);
  sink.close = async () => {
    if (abort.signal.aborted) return;
    abort.abort();
    await close();
  };
  onTestFinished(() => sink.close());
  return sink;
}
