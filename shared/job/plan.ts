/** A checked job, ready to run: the same for a document and for TypeScript. It is plain JSON, and is never stored. */
import type { Tree } from '../expression/syntax.js';
import type { Schema } from '../types/schema.js';
import type { AggregateSpec } from './aggregates/kinds.js';
import type { Changelog } from './changelog.js';
import type { SinkSpec, SourceSpec } from './connectors/specs.js';
import type { FormatSpec } from './formats/formats.js';
import type { Delivery, TimeSpec, WatermarkSpec, WindowSpec } from './specs.js';

export interface Plan {
  name: string;
  maxParallelism: number;
  /** Null when checkpoints are off. */
  checkpointIntervalMs: number | null;
  guarantee: Delivery | 'none';
  /** Of a TypeScript job: the bundle that has its nodes' functions. */
  code?: { hash: string } | undefined;
  /** Sentences on what is allowed, and may not be meant. */
  warnings: string[];
  /** Every node comes after its inputs. */
  nodes: PlanNode[];
}

export type Port = 'out' | 'late' | 'rejected';

export interface Edge {
  from: string;
  port: Port;
  /**
   * `forward`: subtask i to subtask i; also what a keyed edge becomes when both ends have one subtask.
   * `rebalance`: one record to each subtask in turn. `keyed`: by key group.
   */
  routing: 'forward' | 'rebalance' | 'keyed';
}

interface NodeBase {
  id: string;
  parallelism: number;
  inputs: Edge[];
  /** For a step: `fail` if it or any source upstream says so. */
  onError: 'reject' | 'fail';
}

export interface SourceNode extends NodeBase {
  type: 'source';
  connector: SourceSpec;
  /** Left out, it follows a file's extension, else JSON. */
  format?: FormatSpec | undefined;
  time?: TimeSpec | undefined;
  watermark?: WatermarkSpec | undefined;
  /** The fields that anything reads, its own time and watermark included. The others need not be decoded. */
  fields: string[] | 'all';
  /** The fields that the job names, also when it reads all. */
  namedFields?: string[] | undefined;
  /** Its records meet others downstream, so a named field may be meant for those. */
  isInUnion?: boolean | undefined;
}

export interface FilterNode extends NodeBase {
  type: 'filter';
  where: Tree;
}

export interface MapNode extends NodeBase {
  type: 'map';
  set: [field: string, expression: Tree][];
  keep?: string[] | undefined;
  drop?: string[] | undefined;
}

export interface WatermarkNode extends NodeBase {
  type: 'watermark';
  time?: TimeSpec | undefined;
  /** The bundle has a function in place of `time`. */
  timeFunction?: boolean | undefined;
  watermark: WatermarkSpec;
  /** Only under `strandline/testing`: watermarks from upstream raise its own. */
  followsInput?: boolean | undefined;
}

export interface WindowNode extends NodeBase {
  type: 'window';
  /** Empty for one global group. */
  key: string[];
  window: WindowSpec;
  allowedLatenessMs: number;
  aggregates: AggregateSpec[];
  /** How far it runs behind its input's watermark: 1 for sessions under `strict`, else 0. */
  lagMs: number;
  /** Behind `keyBy` steps: what makes its results. Unless that is `built-in`, it has no `aggregates`. */
  function?: 'built-in' | 'process' | 'reduce' | 'aggregate' | undefined;
}

/** Calls a function of the bundle on each record. `keyBy` makes the columns that a window or `process` reads. */
export interface FunctionNode extends NodeBase {
  type: 'function';
  call: 'map' | 'filter' | 'flatMap' | 'mapAsync' | 'keyBy';
  concurrency: number;
  timeoutMs: number | null;
  keepRecords: boolean;
}

/** The bundle's code, with state and timers by key. */
export interface ProcessNode extends NodeBase {
  type: 'process';
  /** All its records have an event time. */
  timed: boolean;
}

export interface SinkNode extends NodeBase {
  type: 'sink';
  connector: SinkSpec;
  delivery: Delivery;
  /** Of the records that it is given. */
  schema: Schema;
  changelog: Changelog;
}

export type StepNode = FilterNode | MapNode | WatermarkNode | WindowNode | FunctionNode | ProcessNode;
export type PlanNode = SourceNode | StepNode | SinkNode;

/** A chained node is called by its one input, in the same loop. Any other reads channels. */
export function isChained(node: PlanNode): boolean {
  return node.inputs.length === 1 && node.inputs[0]!.routing === 'forward';
}

/** Slot i runs subtask i of every node that has one, so a forward edge never crosses the network. */
export function slotCount(plan: Plan): number {
  return Math.max(...plan.nodes.map((node) => node.parallelism));
}

export function consumersOf(plan: Plan, id: string): PlanNode[] {
  return plan.nodes.filter((node) => node.inputs.some((edge) => edge.from === id));
}
