/** Keeps a key's records in order on their way to a sink in which a later one replaces an earlier one. */
import { SINK_CONNECTORS } from './connectors/specs.js';
import type { Declared } from './document.js';
import type { PlanNode } from './plan.js';

export function needsOrder({ section, options }: Declared): boolean {
  return section === 'sinks' && options !== undefined && 'ordered' in SINK_CONNECTORS[options.type];
}

/** The parallelism at which no input's records are dealt out to several subtasks. */
export function orderedParallelism(inputs: readonly PlanNode[]): number {
  const [first = 1, ...others] = new Set(inputs.map(({ parallelism }) => parallelism));
  return others.length === 0 ? first : 1;
}

/** Reports the nearest node, from the sink back to a window or source, whose subtasks are dealt records in turn. */
export function checkOrder(sink: Declared, nodeOf: (id: string) => PlanNode): void {
  const ids = new Set([sink.id]);
  for (const id of ids) {
    const { type, parallelism, inputs } = nodeOf(id);
    if (parallelism > 1 && inputs.some(({ routing }) => routing === 'rebalance')) {
      const fix = orderedParallelism(inputs.map(({ from }) => nodeOf(from)));
      return sink.report(
        [id === sink.id ? 'parallelism' : 'input'],
        `Records are dealt in turn to the ${parallelism} subtasks of "${id}", so an older row could overwrite a newer one. Give "${id}" the parallelism ${fix}.`,
      );
    }
    if (type !== 'window' && type !== 'process') for (const { from } of inputs) ids.add(from);
  }
}
