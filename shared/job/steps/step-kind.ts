/**
 * All that the planner, the coordinator and the runtime must know of a kind of step. Each trait is required, since a
 * default would be a wrong answer for some step. The code that runs it is in `worker/operators`.
 */
import type * as z from 'zod';
import type { Thresholds } from '../../time/thresholds.js';
import type { Demand } from '../demand.js';
import type { Report } from '../job-error.js';
import type { NodeBase } from '../node.js';
import type { StateConflict } from '../state-conflict.js';
import type { Stream, WindowResults } from '../stream.js';

export interface StepKind<
  Options extends z.ZodRawShape = z.ZodRawShape,
  Spec = object,
  IsKeyed = boolean,
  Marks = Thresholds[] | 'own',
> {
  description: string;
  /** The options that name its inputs, in the order of their sides. */
  sides: readonly string[];
  /** Besides `type`, its inputs, `parallelism` and `onError`. */
  options: Options;
  /** Whether it keeps state by key group, and so runs on the keyed driver. */
  isKeyed: IsKeyed;
  /** Whether it calls a function of a TypeScript job. */
  needsCode(options: Checked<Options>): boolean;
  hasLateOutput(options: Checked<Options>): boolean;
  /** Whether the planner must see to it that a key's records reach it in the order in which they were read. */
  needsArrivalOrder(options: Checked<Options>): boolean;
  /** Why that side cannot be an updating stream, and the way out. Undefined if it is right for one. */
  refusesUpdates(options: Checked<Options>, side: number): string | undefined;
  /** Checks its options against its inputs, and says what its operator is given and what comes out. */
  plan(options: Checked<Options>, context: StepContext): PlannedStep<Spec>;
  /** How the records of one side must reach its subtasks. */
  input(spec: Spec, side: number): InputNeeds;
  /** What it reads of one side's records, given what is read of its own. Its key and selectors are added for it. */
  reads(spec: Spec, downstream: Demand, side: number): Demand;
  /** Which watermarks change what it does, or `own` if it makes new ones and passes none on. */
  watermarks(spec: Spec): Marks;
  /** Whether it gives nothing until a watermark comes, so that `explain` looks for what holds the first one back. */
  holdsResults(spec: Spec): boolean;
  /** How far its output's watermark runs behind its input's. */
  lagMs(spec: Spec): number;
  /** Null if the job loses nothing when the step goes. */
  state: { conflicts(before: Spec & NodeBase, after: Spec & NodeBase): StateConflict[] } | null;
  traced(spec: Spec): TraceRole;
}

type Checked<Options extends z.ZodRawShape> = z.output<z.ZodObject<Options>>;

export interface StepContext {
  id: string;
  /** By side: the union of its edges. */
  inputs: readonly [Stream, ...Stream[]];
  /** By side: the option that names it. */
  sides: readonly string[];
  /** For a keyed step: how many subtasks it has. */
  parallelism: number;
  /** The job is written in TypeScript, and advice should be too. */
  hasCode: boolean;
  isSource: (id: string) => boolean;
  report: Report;
  /** For what is allowed, and may give a wrong answer. The step's id is put in front. */
  warn: (sentence: string) => void;
}

export interface PlannedStep<Spec> {
  spec: Spec;
  out: StepOutput;
  /** By default, its first input. */
  late?: StepOutput;
  /**
   * Whether the rows of `out` are the results of windows: its own, or its input's if each row keeps its event time and
   * its place among the watermarks. It stands apart from `out`, so that a copy of the input does not pass it on.
   */
  windows?: WindowResults | undefined;
}

/** The planner fills in the rest. */
type StepOutput = Omit<Stream, 'reorderedAt' | 'windows'>;

export interface InputNeeds {
  /**
   * To any one subtask, to all, or to the one that owns the key of these fields. With `spellsNumbers`, a number in the
   * key counts as the text that spells it.
   */
  to: 'any' | 'all' | { key: readonly string[]; spellsNumbers?: boolean };
  /** Whether the side's watermarks count in the step's minimum. */
  isTimed: boolean;
  /** For a side that is not timed: the step gets its first watermark only when this side has ended. */
  loadsFirst?: boolean;
  /** The names under which it reads what the job's functions compute of each record. */
  selectors: readonly string[];
}

export const ANY_SUBTASK: InputNeeds = { to: 'any', isTimed: true, selectors: [] };

/** Empty unless the records go by key. */
export function keyOf({ to }: InputNeeds): readonly string[] {
  return typeof to === 'object' ? to.key : [];
}

/**
 * A traced record gets a row where its way through the job is settled. A step that `decides` is given the record
 * alone, and the row says what it did. For one that has `processed` it, arriving is all there is to say. One that
 * `passes` records on shows only those that it sets aside.
 */
export type TraceRole = 'decides' | 'processed' | 'passes';

export function defineStep<
  Options extends z.ZodRawShape,
  Spec,
  const IsKeyed extends boolean,
  Marks extends Thresholds[] | 'own',
>(kind: StepKind<Options, Spec, IsKeyed, Marks>): StepKind<Options, Spec, IsKeyed, Marks> {
  return kind;
}
