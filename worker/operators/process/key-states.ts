/** The state and timers of a keyed `process`. Invariant: the table retains a key exactly while it has either. */
import { valueColumn, valuesOf } from '../../../shared/batch/column.js';
import type { KeyGroupStates } from '../../contracts/operator.js';
import { DueQueue } from '../../state/due-queue.js';
import { KeyTable } from '../../state/key-table.js';
import { loadKeyGroup, saveKeyGroups } from '../../state/saved-state.js';

export interface KeyEntry {
  readonly id: number;
  /** Undefined until it is first used, and after `clear`. */
  state: unknown;
  /** Ascending. */
  readonly timers: number[];
}

/** What a key is guessed to take. The thread's memory limit covers the rest. */
const ENTRY_BYTES = 200;

export class KeyStates {
  readonly table = new KeyTable();
  readonly #entries: (KeyEntry | undefined)[] = [];
  /** Each key that has timers, by its earliest. */
  readonly #due = new DueQueue();
  #size = 0;

  constructor(states: KeyGroupStates) {
    for (const saved of states.values()) {
      const { keys, columns } = loadKeyGroup(this.table, saved);
      const [values, timers] = columns.map(valuesOf);
      keys.forEach((id, index) => this.put({ id, state: values![index], timers: timers![index] as number[] }));
    }
  }

  get size(): number {
    return this.#size;
  }

  get bytes(): number {
    return this.table.bytes + this.#size * ENTRY_BYTES;
  }

  /** `Infinity` if there is no timer. */
  get nextTimer(): number {
    return this.#due.firstDue;
  }

  /** Give it back with `put`. */
  get(id: number): KeyEntry {
    return (id < this.#entries.length ? this.#entries[id] : undefined) ?? { id, state: undefined, timers: [] };
  }

  /** The key with the next timer, which is taken off it. Give it back with `put`. */
  takeDue(): KeyEntry {
    const entry = this.#entries[this.#due.firstId]!;
    entry.timers.shift();
    return entry;
  }

  put(entry: KeyEntry): void {
    const { id, timers } = entry;
    if (timers.length > 0) this.#due.set(id, timers[0]!);
    else this.#due.delete(id);

    while (this.#entries.length <= id) this.#entries.push(undefined);
    const isNeeded = entry.state !== undefined || timers.length > 0;
    if (isNeeded === (this.#entries[id] !== undefined)) return;
    this.#entries[id] = isNeeded ? entry : undefined;
    this.#size += isNeeded ? 1 : -1;
    if (isNeeded) this.table.retain(id);
    else this.table.release(id);
  }

  /** The two columns are stored, so they may never change. */
  save(maxParallelism: number, check: (state: unknown) => void): KeyGroupStates {
    const kept = this.#entries.filter((entry) => entry !== undefined);
    for (const { state } of kept) check(state);
    return saveKeyGroups(this.table, maxParallelism, {
      keys: Int32Array.from(kept, ({ id }) => id),
      columns: [valueColumn(kept.map(({ state }) => state)), valueColumn(kept.map(({ timers }) => timers))],
    });
  }
}

export function addTimer(timers: number[], time: number): void {
  const place = placeOf(timers, time);
  if (place === timers.length) timers.push(time);
  else if (timers[place] !== time) timers.splice(place, 0, time);
}

export function removeTimer(timers: number[], time: number): void {
  const place = placeOf(timers, time);
  if (timers[place] !== time) return;
  if (place === timers.length - 1) timers.pop();
  else timers.splice(place, 1);
}

/** Of the first timer at or after the time. */
function placeOf(timers: readonly number[], time: number): number {
  let low = 0;
  for (let high = timers.length; low < high;) {
    const middle = (low + high) >> 1;
    if (timers[middle]! < time) low = middle + 1;
    else high = middle;
  }
  return low;
}
