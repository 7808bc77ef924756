import { servedLogOf } from '../../shared/job/connectors/logs.js';
import type { Plan } from '../../shared/job/plan.js';

/**
 * A `results` sink's rows would end with the run's cluster, unseen, so `run` prints them. A `print` sink does that with
 * backpressure, where a reader of the `results` sink could fall behind its `retain` and miss rows.
 *
 * `keep` leaves the `results` sinks beside their stand-ins, for a run that serves the HTTP API.
 */
export function withResultsPrinted(document: unknown, plan: Plan, { keep }: { keep: boolean }): object {
  const checked = document as { sinks: Record<string, { type: string; input: unknown; parallelism?: unknown }> };
  const sinks = { ...checked.sinks };
  for (const { id } of plan.nodes.filter(servedLogOf)) {
    const { input, parallelism } = checked.sinks[id]!;
    let printId = id;
    while (keep && plan.nodes.some((node) => node.id === printId)) printId += '_printed';
    sinks[printId] = { type: 'print', input, parallelism };
  }
  return { ...checked, sinks };
}
