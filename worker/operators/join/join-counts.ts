/** For each side of a join: how many records have found a match and how many never will, and what its keys look like. */
import { quoted } from '../../../shared/batch/rejection.js';
import { SIDES } from '../../../shared/job/steps/join/spec.js';
import type { JoinSideReport, MissReport } from '../../../shared/protocol/report.js';
import type { KeyTable } from '../../state/key-table.js';
import type { KeyedEnvironment } from '../keyed/keyed-operator.js';
import type { Arrival } from './join-form.js';

// A side's places among the step's tallies, which are stored.
const ARRIVED = 0;
const MATCHED = 1;
const UNMATCHED = 2;
const NULL_KEYS = 3;
const LATE = 4;
const TALLIES = 5;

export class JoinCounts {
  readonly #tallies: number[];
  readonly #table: KeyTable;
  /** By side. */
  readonly #exampleKeys: (string | undefined)[] = [];

  constructor({ tallies, store }: KeyedEnvironment) {
    while (tallies.length < TALLIES * SIDES.length) tallies.push(0);
    this.#tallies = tallies;
    this.#table = store.keys;
  }

  onArrival({ side, key, deletes }: Arrival, hasNullKey: boolean): void {
    if (deletes) return;
    this.#tallies[TALLIES * side + ARRIVED]!++;
    if (hasNullKey) this.#tallies[TALLIES * side + NULL_KEYS]!++;
    else this.#exampleKeys[side] ??= quoted(this.#table.keyOf(key));
  }

  onLate(side: number): void {
    this.#tallies[TALLIES * side + LATE]!++;
  }

  onMatched(side: number): void {
    this.#tallies[TALLIES * side + MATCHED]!++;
  }

  onUnmatched(side: number): void {
    this.#tallies[TALLIES * side + UNMATCHED]!++;
  }

  report(side: number, misses: MissReport): JoinSideReport {
    const at = (tally: number): number => this.#tallies[TALLIES * side + tally]!;
    return {
      arrived: at(ARRIVED),
      matched: at(MATCHED),
      unmatched: at(UNMATCHED),
      late: at(LATE),
      nullKeys: at(NULL_KEYS),
      exampleKey: this.#exampleKeys[side] ?? null,
      misses,
    };
  }
}
