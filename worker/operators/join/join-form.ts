/** What differs between the five forms of join: which rows may pair, and how long a row is kept. */
import type { JoinSpec } from '../../../shared/job/steps/join/spec.js';
import type { Clock } from '../../../shared/clock.js';
import type { KeyedEnvironment, Waiting } from '../keyed/keyed-operator.js';
import type { JoinSides } from './join-side.js';
import type { Matcher } from './matcher.js';
import type { NearMisses } from './near-misses.js';

/** What a form works with. */
export interface JoinParts extends KeyedEnvironment {
  readonly spec: JoinSpec;
  readonly sides: JoinSides;
  readonly matcher: Matcher;
  readonly nearMisses: NearMisses;
  readonly clock: Clock;
  readonly warn: (sentence: string) => void;
}

/** A record that has just come. It is one object, used again for each. */
export interface Arrival {
  side: number;
  key: number;
  /** In its side's store. The form must keep it, or have the matcher retire it. */
  row: number;
  time: number;
  /** It takes back an equal row. */
  deletes: boolean;
}

export interface JoinForm {
  isLate(key: number, time: number, watermark: number): boolean;
  onLate?(side: number): void;
  /** False if the output filled up first. Then `resume` is called, until that returns true. */
  take(arrival: Arrival, watermark: number): boolean;
  resume?(): boolean;
  /** False if it stopped early. */
  onWatermark(watermark: number): boolean;
  onClock?(nowMs: number): boolean;
  /** A left row has its first match. */
  onLeftMatched?(row: number): void;
  inspect(): Waiting;
  // For a trace, as clauses.
  whyKept(side: number, time: number): string;
  whyUnmatched(side: number, time: number): string;
}

/** After so many pairs for one left row, a semi or anti join looks whether it need go on. Looking runs `where`. */
export function pairsBetweenLooks({ where }: JoinSpec): number {
  return where ? 64 : 1;
}
