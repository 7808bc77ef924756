/** Drives one subtask of a sink by hand, to stop it at moments that a whole job passes too quickly. */
import { onTestFinished } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { connectors } from '../../worker/connectors/connectors.js';
import type { ConnectorContext } from '../../worker/contracts/context.js';
import { contextIn } from '../support/files.js';

/**
 * It is not started, so that a test can first commit what it restores. `updatesBy` makes its input an updating stream
 * with that key, and `schema` stands in for what the planner knows of it. `warnings` has what it has warned of.
 */
export async function createSink({ updatesBy, schema, ...options }, overrides: Partial<ConnectorContext> = {}) {
  const plan = planJob({
    checkpoint: { interval: '100ms' },
    sources: { in: { type: 'http' } },
    sinks: { out: { input: 'in', ...options } },
  });
  const node = { ...plan.nodes[1], ...(schema && { schema }) };
  if (updatesBy) {
    node.changelog = { mode: 'retract', key: updatesBy };
    node.connector = { ...node.connector, key: updatesBy };
  }
  const abort = new AbortController();
  const warnings = [];
  const context = contextIn('', { signal: abort.signal, warn: (sentence) => warnings.push(sentence), ...overrides });
  const sink = Object.assign(await connectors.createSink(node, context), { warnings });
  const close = sink.close.bind(sink);
  sink.close = async () => {
    if (abort.signal.aborted) return;
    abort.abort();
    await close();
  };
  onTestFinished(() => sink.close());
  return sink;
}
