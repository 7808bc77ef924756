/** An exact aggregate keeps its values. One that outgrows its limit fails its own job, before it can harm the worker. */
import { quoted } from '../../shared/batch/rejection.js';
import { StrandlineError } from '../../shared/errors.js';
import type { AggregateSpec } from '../../shared/job/aggregates/kinds.js';
import type { PlanNode } from '../../shared/job/plan.js';

/** `what` is the aggregate with its field, and `wayOut` a sentence. */
export function tooLarge(what: string, count: number, wayOut: string): StrandlineError {
  const message = `${what} holds ${count.toLocaleString('en-US')} values for one key, and has no room for more. ${wayOut}`;
  return new StrandlineError('AGGREGATE_TOO_LARGE', message, { fatal: true });
}

/** For a job that has run out of memory: a sentence for each aggregate of these nodes that keeps its values. */
export function growingAggregates(nodes: readonly PlanNode[]): string[] {
  return nodes.flatMap((node) => {
    if (node.type !== 'window' && node.type !== 'aggregate') return [];
    const retracts = node.type === 'aggregate' && node.retracts;
    return node.aggregates.flatMap((spec) => {
      const sketch = sketchFor(spec);
      if (!sketch && spec.type !== 'collect') return [];
      const wayOut = sketch && !retracts ? `, where ${sketch} would keep a small sketch` : '';
      return `The ${spec.type} ${quoted(spec.name)} of ${node.id} keeps its values${wayOut}.`;
    });
  });
}

function sketchFor({ type, of, fraction }: AggregateSpec): string | undefined {
  if (type === 'percentile') return `approxPercentile(${of!.text}, ${fraction})`;
  return type === 'countDistinct' ? `approxDistinct(${of!.text})` : undefined;
}
