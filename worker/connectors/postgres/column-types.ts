/** Chooses a new table's types: from the window that makes its rows where that can tell, else from the first rows. */
import type { AggregateSpec } from '../../../shared/job/aggregates/kinds.js';
import type { Plan, PlanNode } from '../../../shared/job/plan.js';
import type { SinkNodeOf } from '../../contracts/connectors.js';
import type { Row } from './changes.js';

const DOUBLE = 'double precision';

const OF_AGGREGATE: Partial<Record<AggregateSpec['type'], string>> = {
  count: 'bigint',
  countDistinct: 'bigint',
  watermark: 'bigint',
  sum: DOUBLE,
  min: DOUBLE,
  max: DOUBLE,
  avg: DOUBLE,
  percentile: DOUBLE,
  collect: 'jsonb',
};

const OF_VALUE: Record<string, string> = { string: 'text', number: DOUBLE, bigint: 'numeric', boolean: 'boolean' };

/** By field. */
export function columnTypes(rows: Row[], sink: SinkNodeOf<'postgres'>, plan: Plan): Map<string, string> {
  const seen = new Map(sink.connector.key.map((field) => [field, new Set<string>()]));
  for (const [field, value] of rows.flatMap((row) => Object.entries(row))) {
    const types = seen.get(field) ?? new Set();
    seen.set(field, types);
    if (value instanceof Date) types.add('timestamptz');
    else if (value !== null && value !== undefined) types.add(OF_VALUE[typeof value] ?? 'jsonb');
  }
  return new Map([...seen].map(([field, types]) => [field, plannedType(field, sink, plan) ?? commonType(types)]));
}

function commonType(types: Set<string>): string {
  if (types.size === 1) return [...types][0]!;
  return types.has('jsonb') ? 'jsonb' : 'text';
}

/** The type of a field that reaches `node` unchanged from a window. */
function plannedType(field: string, node: PlanNode, plan: Plan): string | undefined {
  const [edge, ...others] = node.inputs;
  if (edge?.port !== 'out' || others.length > 0) return undefined;
  const input = plan.nodes.find(({ id }) => id === edge.from)!;
  if (input.type === 'window') {
    if (field === 'windowStart' || field === 'windowEnd') return 'bigint';
    const aggregate = input.aggregates.find(({ name }) => name === field);
    return aggregate && OF_AGGREGATE[aggregate.type];
  }
  const keepsField = input.type === 'filter' || (input.type === 'map' && input.set.every(([name]) => name !== field));
  return keepsField ? plannedType(field, input, plan) : undefined;
}
