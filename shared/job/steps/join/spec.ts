/** A `join` after checking, and what follows from it for the planner and the operator alike. */
import type { Tree } from '../../../expression/syntax.js';
import type { WindowSpec } from '../../specs.js';

export const LEFT = 0;
export const RIGHT = 1;
export const SIDES = ['left', 'right'] as const;

export const JOIN_KINDS = ['inner', 'left', 'right', 'full', 'semi', 'anti'] as const;
export type JoinKind = (typeof JOIN_KINDS)[number];

export type JoinForm =
  | { type: 'between'; fromMs: number; toMs: number }
  /** `lagMs` is as for a window step. */
  | { type: 'window'; window: WindowSpec; lagMs: number }
  | { type: 'asOf' }
  /** The table `loadsFirst` if it comes to an end. */
  | { type: 'table'; loadsFirst: boolean }
  /** Flink's name for a join of all records, ever. */
  | { type: 'regular'; ttlMs: number | null };

export interface JoinSpec {
  /** By side: the fields that must be equal, pair by pair. */
  on: [string[], string[]];
  kind: JoinKind;
  form: JoinForm;
  where: Tree | undefined;
  select: [field: string, expression: Tree][] | undefined;
  /** By side: its input is an updating stream. */
  retracts: [boolean, boolean];
  /** Its results have an event time. */
  isTimed: boolean;
}

/** Whether a result is the left record as it is, and not a pair. */
export function givesLeftAlone(kind: JoinKind): boolean {
  return kind === 'semi' || kind === 'anti';
}

/** Whether a record of that side is a result when nothing matches it. */
export function givesUnmatched(kind: JoinKind, side: number): boolean {
  return kind === 'full' || (side === LEFT ? kind === 'left' || kind === 'anti' : kind === 'right');
}

export function givesUpdates({ form, kind, retracts }: JoinSpec): boolean {
  return form.type === 'regular' && (kind !== 'inner' || retracts.includes(true));
}

/** For a name such as `left.user.id`: the side, and the field in it, which is empty for the whole record. */
export function sideFieldOf(name: string): { side: number; field: string } | undefined {
  const side = SIDES.findIndex((prefix) => name === prefix || name.startsWith(`${prefix}.`));
  return side < 0 ? undefined : { side, field: name.slice(SIDES[side]!.length + 1) };
}
