/** Timers by the wall clock. What they emit needs an event time, so a key keeps that of the call which last set one. */
import { numberColumn, valueAt } from '../../../shared/batch/column.js';
import type { Entries } from '../../state/entries.js';
import { KeyTimers } from '../../state/key-timers.js';
import { grownNumbers, numbersAt } from '../../state/lists.js';

export class WallTimers extends KeyTimers {
  /** By key. */
  #eventTimes: Float64Array = new Float64Array(0);

  eventTimeOf(key: number): number {
    return this.#eventTimes[key]!;
  }

  setEventTime(key: number, eventTime: number): void {
    this.#eventTimes = grownNumbers(this.#eventTimes, key + 1);
    this.#eventTimes[key] = eventTime;
  }

  deleteAll(): void {
    while (this.firstTime !== Infinity) this.takeFirst();
  }

  override save(): Entries {
    const { keys, columns } = super.save();
    return { keys, columns: [...columns, numberColumn(numbersAt(this.#eventTimes, keys))] };
  }

  override load(entries: Entries): void {
    super.load(entries);
    const [, eventTimes] = entries.columns;
    entries.keys.forEach((key, entry) => this.setEventTime(key, (valueAt(eventTimes!, entry) as number | null) ?? NaN));
  }
}
