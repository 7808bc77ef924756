/** What each keyed step holds. */
import type { VNode } from 'preact';
import type { JobStatus, NodeStatus } from '../../../shared/api/status.js';
import { describeBytes } from '../../../shared/describe-bytes.js';
import { formatCount } from '../format.js';
import { Card, type Column, Table } from './basics.js';

type Step = { id: string; type: string } & NonNullable<NodeStatus['keyedState']>;

const COLUMNS: Column<Step>[] = [
  { title: 'Step', cell: ({ id }) => id, kind: 'code' },
  { title: 'Type', cell: ({ type }) => type },
  { title: 'Keys', cell: ({ keys }) => keys !== undefined && formatCount(keys), kind: 'number' },
  { title: 'Kept rows', cell: ({ rows }) => rows !== undefined && formatCount(rows), kind: 'number' },
  { title: 'Size', cell: ({ bytes }) => describeBytes(bytes), kind: 'number' },
];

export function KeptState({ nodes }: Pick<JobStatus, 'nodes'>): VNode | null {
  const steps = Object.entries(nodes).flatMap(([id, { type, keyedState }]) =>
    keyedState ? { id, type, ...keyedState } : [],
  );
  if (steps.length === 0) return null;
  return (
    <Card title="State">
      <Table columns={COLUMNS} rows={steps} keyOf={({ id }) => id} empty="" />
    </Card>
  );
}
