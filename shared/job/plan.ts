/** A checked job, ready to run: the same for a document and for TypeScript. It is plain JSON, and is never stored. */
import type { Schema } from '../types/schema.js';
import type { Changelog } from './changelog.js';
import type { SinkSpec, SourceSpec } from './connectors/specs.js';
import type { FormatSpec } from './formats/formats.js';
import type { NodeBase } from './node.js';
import type { Delivery, TimeSpec, WatermarkSpec } from './specs.js';
import { type KeyedStepType, stepKind, type StepNode } from './steps/kinds.js';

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
}

export interface SinkNode extends NodeBase {
  type: 'sink';
  connector: SinkSpec;
  delivery: Delivery;
  /** Of the records that it is given. */
  schema: Schema;
  changelog: Changelog;
}

export type PlanNode = SourceNode | StepNode | SinkNode;

export function isStep(node: PlanNode): node is StepNode {
  return !('connector' in node);
}

/** Slot i runs subtask i of every node that has one, so a forward edge never crosses the network. */
export function slotCount(plan: Plan): number {
  return Math.max(...plan.nodes.map((node) => node.parallelism));
}

export function isKeyedStep(node: PlanNode): node is StepNode<KeyedStepType> {
  return isStep(node) && stepKind(node).isKeyed;
}
