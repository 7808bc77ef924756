/**
 * Each key's frame in an `over` step, at a constant cost for each record however long the frame is.
 *
 * A frame is a queue of entries in two parts. The cell of an entry in the front holds it and all after it in the front;
 * the key's own cell holds all of the back. So the whole frame is two cells, and nothing is ever subtracted: `min` needs
 * no search, and a sum keeps no trace of a large value that has left. When the front is used up, the back becomes it.
 */
import { type NumberColumn, numberColumn, valueAt } from '../../../shared/batch/column.js';
import { aggregateKind } from '../../../shared/job/aggregates/kinds.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTable } from '../../state/key-table.js';
import type { StateTable } from '../../state/keyed-store.js';
import { grownInts, grownNumbers, IntList, intsAt, NONE, numbersAt } from '../../state/lists.js';
import type { KeyedEnvironment } from '../keyed/keyed-operator.js';
import type { Contributions } from './contributions.js';

/** A place in the arrays by key, and in the queue. */
const KEY_BYTES = 44;

export class Frames implements StateTable {
  /** Whether an entry stays after its record has left. Otherwise all is in the key's own cell, for good. */
  readonly holdsEntries: boolean;
  readonly #rowsMax: number;
  readonly #rangeMs: number;
  readonly #forgetAfterMs: number;
  /** A key has state even when its frame is empty. */
  readonly #outlivesFrame: boolean;
  readonly #table: KeyTable;
  readonly #contributions: Contributions;
  /** Keys by the watermark from which something of theirs may go. */
  readonly #expiries: DueQueue;
  #keyCount = 0;
  #entryCount = 0;

  // By key. One that has no state has no cell.
  #backCells: Int32Array = new Int32Array(0);
  #lastTimes: Float64Array = new Float64Array(0);
  #oldest: Int32Array = new Int32Array(0);
  #newest: Int32Array = new Int32Array(0);
  #sizes: Int32Array = new Int32Array(0);
  #frontSizes: Int32Array = new Int32Array(0);
  /** By entry. */
  #next: Int32Array = new Int32Array(0);
  /** Within one call. */
  readonly #turned = new IntList();

  constructor(node: StepNode<'over'>, contributions: Contributions, { store, timers }: KeyedEnvironment) {
    const { frame, aggregates, forgetAfterMs } = node;
    const lookingBack = aggregates.filter((aggregate) => aggregateKind(aggregate).needsOver).length;
    this.holdsEntries = frame.size !== null && lookingBack < aggregates.length;
    this.#rowsMax = this.holdsEntries && frame.by === 'rows' ? frame.size! : Infinity;
    this.#rangeMs = this.holdsEntries && frame.by === 'range' ? frame.size! : Infinity;
    this.#forgetAfterMs = forgetAfterMs ?? Infinity;
    this.#outlivesFrame = this.#rangeMs === Infinity || lookingBack > 0;
    this.#table = store.keys;
    this.#contributions = contributions;
    this.#expiries = timers.queue('event');
    store.declare('keys', this);
    store.declare('frames', {
      rows: 0,
      bytes: 0,
      save: () => this.#saveFrames(),
      load: (saved) => this.#loadFrames(saved),
    });
  }

  /** A key's own cell counts as one. */
  get rows(): number {
    return this.#keyCount + this.#entryCount;
  }

  get bytes(): number {
    return KEY_BYTES * this.#keyCount;
  }

  /** Moves its key's frame on to this record. None before it in time may follow. */
  enter(entry: number): void {
    const { keys, times, cellOf, cells, moving } = this.#contributions;
    const key = keys[entry]!;
    const time = times[entry]!;
    this.#makeRoom(key);
    if (this.#backCells[key] !== NONE && time > this.#lastTimes[key]! + this.#forgetAfterMs) this.#close(key);
    if (this.#backCells[key] === NONE) this.#open(key, time);
    this.#lastTimes[key] = time;
    this.#trim(key, time - this.#rangeMs, this.#rowsMax - 1);
    cells.merge(this.#backCells[key]!, cellOf[entry]!);
    for (let at = 0; at < moving.length; at++) moving[at]!.enter(key, entry);
    if (this.holdsEntries) this.#append(key, entry);
  }

  /** A cell that holds the key's frame as it is now, until the cells are recycled. */
  cellOfFrame(key: number): number {
    const { cells, cellOf } = this.#contributions;
    const cell = cells.create();
    if (this.#frontSizes[key]! > 0) cells.merge(cell, cellOf[this.#oldest[key]!]!);
    cells.merge(cell, this.#backCells[key]!);
    cells.retire(cell);
    return cell;
  }

  /** Drops what no record at or after the watermark can need. All records before it have entered. */
  expire(watermark: number): void {
    while (this.#expiries.firstDue <= watermark) {
      const key = this.#expiries.firstId;
      this.#trim(key, watermark - this.#rangeMs, Infinity);
      const isNeeded = this.#sizes[key]! > 0 || this.#outlivesFrame;
      if (isNeeded && watermark <= this.#lastTimes[key]! + this.#forgetAfterMs) this.#schedule(key);
      else this.#close(key);
    }
  }

  /** An entry for each key: its last time, the size of its front, each moving aggregate's state, and its own cell. */
  save(): Entries {
    const { cells, moving } = this.#contributions;
    const keys = this.#openKeys();
    const own = [numbersAt(this.#lastTimes, keys), new Float64Array(intsAt(this.#frontSizes, keys))].map(numberColumn);
    const states = moving.map((each) => each.saveStates(keys));
    return { keys, columns: [...own, ...states, ...cells.save(intsAt(this.#backCells, keys))] };
  }

  load({ keys, columns: [lastTimes, frontSizes, ...saved] }: Entries): void {
    const { cells, moving } = this.#contributions;
    cells.readFrom(saved.slice(moving.length));
    keys.forEach((key, at) => {
      const states = moving.map((_, index) => valueAt(saved[index]!, at));
      this.#makeRoom(key);
      this.#open(key, (lastTimes as NumberColumn).values[at]!, states);
      this.#frontSizes[key] = (frontSizes as NumberColumn).values[at]!;
      cells.add(this.#backCells[key]!, at);
    });
    cells.settle();
  }

  #append(key: number, entry: number): void {
    this.#next = grownInts(this.#next, entry + 1);
    this.#next[entry] = NONE;
    if (this.#sizes[key] === 0) this.#oldest[key] = entry;
    else this.#next[this.#newest[key]!] = entry;
    this.#newest[key] = entry;
    this.#entryCount++;
    if (this.#sizes[key]!++ === 0) this.#schedule(key);
  }

  /** Lets the oldest go until none is before `fromTime`, and there are at most `sizeMax`. */
  #trim(key: number, fromTime: number, sizeMax: number): void {
    const { times, moving } = this.#contributions;
    for (let size = this.#sizes[key]!; size > sizeMax || (size > 0 && times[this.#oldest[key]!]! < fromTime); size--) {
      if (this.#frontSizes[key] === 0) this.#turnBack(key);
      for (let at = 0; at < moving.length; at++) moving[at]!.leave(key, this.#oldest[key]!);
      this.#frontSizes[key]!--;
      this.#dropOldest(key);
    }
  }

  #dropOldest(key: number): void {
    const entry = this.#oldest[key]!;
    this.#oldest[key] = this.#next[entry]!;
    this.#sizes[key]!--;
    this.#entryCount--;
    this.#contributions.drop(entry);
  }

  /** Makes the back the front. An older cell takes in a newer one, so that `first` and `last` know which came first. */
  #turnBack(key: number): void {
    const { cells, cellOf } = this.#contributions;
    const turned = this.#turned;
    turned.length = 0;
    for (let entry = this.#oldest[key]!; entry !== NONE; entry = this.#next[entry]!) turned.push(cellOf[entry]!);
    for (let at = turned.length - 1; at > 0; at--) cells.merge(turned.items[at - 1]!, turned.items[at]!);
    this.#frontSizes[key] = turned.length;
    cells.retire(this.#backCells[key]!);
    this.#backCells[key] = cells.create();
  }

  /** Later records only put these times off, so the timer is left to be early. */
  #schedule(key: number): void {
    const oldestTime = this.#sizes[key] === 0 ? Infinity : this.#contributions.times[this.#oldest[key]!]!;
    const due = Math.min(oldestTime + this.#rangeMs, this.#lastTimes[key]! + this.#forgetAfterMs) + 1;
    if (due === Infinity) this.#expiries.delete(key);
    else this.#expiries.set(key, due);
  }

  #open(key: number, lastTime: number, savedStates?: readonly unknown[]): void {
    this.#backCells[key] = this.#contributions.cells.create();
    this.#lastTimes[key] = lastTime;
    this.#contributions.moving.forEach((moving, at) => moving.open(key, savedStates?.[at]));
    this.#table.retain(key);
    this.#keyCount++;
    this.#schedule(key);
  }

  #close(key: number): void {
    while (this.#sizes[key]! > 0) this.#dropOldest(key);
    for (const moving of this.#contributions.moving) moving.close(key);
    this.#contributions.cells.retire(this.#backCells[key]!);
    this.#backCells[key] = NONE;
    this.#frontSizes[key] = 0;
    this.#expiries.delete(key);
    this.#table.release(key);
    this.#keyCount--;
  }

  #makeRoom(key: number): void {
    if (key < this.#backCells.length) return;
    this.#backCells = grownInts(this.#backCells, key + 1, NONE);
    const { length } = this.#backCells;
    this.#lastTimes = grownNumbers(this.#lastTimes, length);
    this.#oldest = grownInts(this.#oldest, length);
    this.#newest = grownInts(this.#newest, length);
    this.#sizes = grownInts(this.#sizes, length);
    this.#frontSizes = grownInts(this.#frontSizes, length);
  }

  #openKeys(): Int32Array {
    return this.#table.retainedIds().filter((key) => (this.#backCells[key] ?? NONE) !== NONE);
  }

  /** Each frame's entries, oldest first. Their cells are saved as they are, so that sums round alike after a restore. */
  #saveFrames(): Entries {
    const entries = new IntList();
    for (const key of this.#openKeys().filter((key) => this.#sizes[key]! > 0))
      for (let entry = this.#oldest[key]!; entry !== NONE; entry = this.#next[entry]!) entries.push(entry);
    return this.#contributions.save(entries.view());
  }

  #loadFrames({ keys, columns }: Entries): void {
    this.#contributions.load(keys, columns).forEach((entry, at) => this.#append(keys[at]!, entry));
  }
}
