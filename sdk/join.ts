/** The options of `join`, and the types of its results. */
import type { Duration } from '../shared/job/schema/options.js';
import { misuse } from './graph.js';
import type { FieldOrPath, ValueAt } from './paths.js';
import type { Flat, WindowBounds, With } from './records.js';
import type { WindowAssigner } from './windows.js';

export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** By the field of a result, an expression of `left` and `right`, as in a job document. */
export type JoinSelect = Readonly<Record<string, string>>;

type SharedField<Left, Right> = FieldOrPath<Left> & FieldOrPath<Right>;

/** What `join` takes. With none of `between`, `window`, `asOf` and `table`, a record matches those of all time. */
export interface JoinOptions<
  Left,
  Right,
  Kind extends JoinKind = JoinKind,
  Window extends WindowAssigner = WindowAssigner,
  Select extends JoinSelect = JoinSelect,
> {
  /** `{ leftField: 'rightField' }`; or a field or a list, where both sides use the same names. */
  on:
    | SharedField<Left, Right>
    | readonly SharedField<Left, Right>[]
    | { readonly [Name in FieldOrPath<Left>]?: FieldOrPath<Right> };
  /** Which records with no match are given too. `semi` and `anti` give left records as they are. Default `inner`. */
  kind?: Kind;
  /** Matches where the right record's time, less the left's, is from the first to the second. They may be negative. */
  between?: readonly [from: Duration, to: Duration];
  /** Matches records of the same window, when it fires. */
  window?: Window;
  /** Matches the newest right record at or before the left's time. */
  asOf?: boolean;
  /** Matches the latest right record. The right side needs no event time. */
  table?: boolean;
  /** In a join of all time, a key that has had no record for this long, by the wall clock, is forgotten. */
  ttl?: Duration;
  /** An expression that a pair must satisfy to match, such as `'right.amount >= left.amount'`. */
  where?: string;
  /** What a result holds in place of `left` and `right`, such as `{ id: 'left.id' }`. */
  select?: Select;
}

/** A result of `join`. `Window` and `Select` are `never` where those options were left out. */
export type Joined<Left, Right, Kind, Window, Select> = [Select] extends [never]
  ? Kind extends 'semi' | 'anti'
    ? Left
    : With<Pair<Left, Right, Kind>, Bounds<Window>>
  : With<Selected<Pair<Left, Right, Kind>, Select>, Bounds<Window>>;

type Pair<Left, Right, Kind> = Flat<{
  left: Left | (Kind extends 'right' | 'full' ? null : never);
  right: Right | (Kind extends 'left' | 'full' ? null : never);
}>;

/** The compiler can follow a path, but no other expression. */
type Selected<Sides, Select> = Flat<{
  -readonly [Name in keyof Select]: MissingAsNull<ValueAt<Sides, Select[Name]>>;
}>;

type MissingAsNull<Value> = Value extends undefined ? null : Value;
type Bounds<Window> = [Window] extends [never] ? unknown : WindowBounds;

/** A record that came too late for a join. */
export type LateForJoin<Left, Right> = { side: 'left'; record: Left } | { side: 'right'; record: Right };

/** For JavaScript. The document is JSON, in which a function would vanish, and the join would then run without it. */
export function refuseFunctions({ on, where, select }: { on?: unknown; where?: unknown; select?: unknown }): void {
  const holdsFunction = (option: unknown): boolean =>
    [option, ...Object.values((option ?? {}) as Record<string, unknown>)].some((value) => typeof value === 'function');
  if (holdsFunction(on)) throw misuse("join()'s on names fields. Compute a key in a map() before the join.");
  if (holdsFunction(where) || holdsFunction(select))
    throw misuse("join()'s where and select take expressions as text, such as 'right.amount >= left.amount'.");
}
