/**
 * The stretches of time that hold records, each with a cell for every key that it has seen.
 * A pane waits until the last window that covers it has fired, and is then kept for the allowed lateness.
 */
import { type NumberColumn, numberColumn } from '../../../shared/batch/column.js';
import type { Bounds, Grid } from '../../../shared/time/grid.js';
import type { Cells } from '../../aggregates/cells.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import { IdMap } from '../../state/id-map.js';
import type { KeyTable } from '../../state/key-table.js';
import { IdPool, IntList, NONE } from '../../state/lists.js';
import type { Timers } from '../../state/timers.js';

/** The cache from times to panes has this many buckets, and a step of the grid spans a few of them. */
const BUCKETS = 1024;
const BUCKETS_PER_STEP = 8;

const RUN_ROWS_MAX = 1024;

const PANE_BYTES = 800;
/** A place in each of a pane's two lists and its map. */
const CELL_BYTES = 20;

export class Pane implements Bounds {
  readonly id: number;
  readonly start: number;
  readonly end: number;
  // The ends of the first and the last window that cover it.
  readonly firstEnd: number;
  readonly lastEnd: number;
  // Side by side, in order of arrival.
  readonly keys = new IntList();
  readonly cells = new IntList();
  readonly cellByKey = new IdMap();

  constructor(id: number, { start, end }: Bounds, firstEnd: number, lastEnd: number) {
    this.id = id;
    this.start = start;
    this.end = end;
    this.firstEnd = firstEnd;
    this.lastEnd = lastEnd;
  }
}

/** It covers no time, and its windows fired before every watermark. */
const NO_PANE = new Pane(NONE, { start: Infinity, end: -Infinity }, -Infinity, -Infinity);

interface PaneOptions {
  readonly grid: Grid;
  readonly table: KeyTable;
  readonly cells: Cells;
  readonly timers: Timers;
  readonly allowedLatenessMs: number;
  /** Each pane is a whole window and belongs to no other, even if it overlaps some. */
  readonly areWindows: boolean;
}

export class Panes {
  cellCount = 0;
  readonly #options: PaneOptions;
  readonly #ids = new IdPool();
  readonly #byId: Pane[] = [];
  readonly #byStart = new Map<number, Pane>();
  /** By start, which is early for a timer, but keeps them in order. */
  readonly #waiting: DueQueue;
  /** By the watermark that expires them. */
  readonly #kept: DueQueue;
  readonly #cache = new Array<Pane>(BUCKETS).fill(NO_PANE);
  /** The cell of each row in the run that `addOnTime` is at. */
  readonly #runCells = new Int32Array(RUN_ROWS_MAX);
  readonly #origin: number;
  readonly #bucketsPerMs: number;

  constructor(options: PaneOptions) {
    this.#options = options;
    this.#waiting = options.timers.queue('event');
    this.#kept = options.timers.queue('event');
    this.#origin = options.grid.lastWindowAt(0).start;
    this.#bucketsPerMs = Math.min(1, BUCKETS_PER_STEP / options.grid.stepMs);
  }

  get bytes(): number {
    return PANE_BYTES * this.#byStart.size + CELL_BYTES * this.cellCount;
  }

  get firstWaiting(): Pane | undefined {
    return this.#waiting.size === 0 ? undefined : this.#byId[this.#waiting.firstId];
  }

  /** The hot loop. Adds rows while none of their windows has fired, and returns the first that it leaves. */
  addOnTime(keys: Int32Array, times: Float64Array, from: number, to: number, watermark: number): number {
    for (let row = from; row < to;) {
      const end = Math.min(to, row + RUN_ROWS_MAX);
      const first = row;
      row = this.#findCellsInOnePane(keys, times, first, end, watermark);
      row = this.#findCells(keys, times, first, row, end, watermark);
      this.#options.cells.addRows(this.#runCells, first, row);
      if (row < end) return row;
    }
    return to;
  }

  /** Most runs lie in one pane, which then need not be looked for again. Returns the first row that is elsewhere. */
  #findCellsInOnePane(keys: Int32Array, times: Float64Array, from: number, to: number, watermark: number): number {
    const pane = this.#cache[this.#bucketOf(times[from]!) & (BUCKETS - 1)]!;
    if (pane.firstEnd - 1 <= watermark) return from;
    const end = firstOutside(keys, times, from, to, pane.start, pane.end);
    const runCells = this.#runCells;
    if (pane.cellByKey.getAll(keys, from, end, runCells)) return end;
    for (let row = from; row < end; row++) {
      if (runCells[row - from] === NONE) runCells[row - from] = this.cellOf(pane, keys[row]!);
    }
    return end;
  }

  /** Of a run that began at `first`. */
  #findCells(
    keys: Int32Array,
    times: Float64Array,
    first: number,
    from: number,
    to: number,
    watermark: number,
  ): number {
    const runCells = this.#runCells;
    for (let row = from; row < to; row++) {
      const key = keys[row]!;
      if (key === NONE) return row;
      const time = times[row]!;
      let pane = this.#cache[this.#bucketOf(time) & (BUCKETS - 1)]!;
      if (time < pane.start || time >= pane.end) pane = this.#lookUp(time, watermark);
      if (pane.firstEnd - 1 <= watermark) return row;
      runCells[row - first] = this.cellOf(pane, key);
    }
    return to;
  }

  /** Creates it if need be. */
  cellOf(pane: Pane, key: number): number {
    const cell = pane.cellByKey.get(key);
    return cell === NONE ? this.#createCell(pane, key) : cell;
  }

  /** Creates it if need be. */
  open(bounds: Bounds, watermark: number): Pane {
    const known = this.#byStart.get(bounds.start);
    if (known) return known;
    const { grid, areWindows } = this.#options;
    const first = areWindows ? bounds : grid.firstWindowAt(bounds.start);
    const last = areWindows ? bounds : grid.lastWindowAt(bounds.start);
    const pane = new Pane(this.#ids.take(), bounds, first.end, last.end);
    this.#byId[pane.id] = pane;
    this.#byStart.set(pane.start, pane);
    if (last.end - 1 > watermark) this.#waiting.set(pane.id, pane.start);
    else this.keep(pane);
    return pane;
  }

  /** Its last window has fired. */
  keep(pane: Pane): void {
    this.#waiting.delete(pane.id);
    this.#kept.set(pane.id, pane.lastEnd - 1 + this.#options.allowedLatenessMs);
  }

  firstExpired(watermark: number): Pane | undefined {
    return this.#kept.firstDue <= watermark ? this.#byId[this.#kept.firstId] : undefined;
  }

  expire(watermark: number): void {
    for (let pane; (pane = this.firstExpired(watermark));) this.drop(pane);
  }

  drop(pane: Pane): void {
    const { table, cells } = this.#options;
    const keys = pane.keys.view();
    for (let i = 0; i < keys.length; i++) table.release(keys[i]!);
    cells.retireAll(pane.cells.view());
    this.cellCount -= keys.length;
    this.#waiting.delete(pane.id);
    this.#kept.delete(pane.id);
    this.#byStart.delete(pane.start);
    this.#byId[pane.id] = NO_PANE;
    this.#ids.give(pane.id);
    for (let bucket = Math.floor(this.#bucketOf(pane.start)); bucket <= this.#bucketOf(pane.end) + 1; bucket++) {
      if (this.#cache[bucket & (BUCKETS - 1)] === pane) this.#cache[bucket & (BUCKETS - 1)] = NO_PANE;
    }
  }

  /** Oldest first. It goes through the panes that could be there, or through all that are, whichever are fewer. */
  between(start: number, end: number): Pane[] {
    if ((end - start) / this.#options.grid.stepMs > this.#byStart.size) {
      return inOrder([...this.#byStart.values()].filter((pane) => isWithin(pane, start, end)));
    }
    const panes: Pane[] = [];
    for (let time = start; time < end; time = this.#options.grid.paneAt(time).end) {
      const pane = this.#byStart.get(time);
      if (pane) panes.push(pane);
    }
    return panes;
  }

  /** Oldest first. It costs only as much as it returns. */
  waitingBefore(end: number): Pane[] {
    return inOrder(this.#waiting.dueBefore(end).map((id) => this.#byId[id]!));
  }

  earliest(count: number): Pane[] {
    const ids = [...this.#kept.earliest(count), ...this.#waiting.earliest(count)];
    return inOrder(ids.map((id) => this.#byId[id]!)).slice(0, count);
  }

  /** In the order in which they were opened. */
  all(): Pane[] {
    return [...this.#byStart.values()];
  }

  load({ keys, columns }: Entries, watermark: number): void {
    const starts = (columns[0] as NumberColumn).values;
    const ends = (columns[1] as NumberColumn).values;
    const { cells } = this.#options;
    cells.readFrom(columns.slice(2));
    let pane = NO_PANE;
    for (let entry = 0; entry < keys.length; entry++) {
      if (pane.start !== starts[entry]) pane = this.open({ start: starts[entry]!, end: ends[entry]! }, watermark);
      cells.add(this.cellOf(pane, keys[entry]!), entry);
    }
  }

  #bucketOf(time: number): number {
    return (time - this.#origin) * this.#bucketsPerMs;
  }

  /** The time's pane, unless one of its windows has fired. */
  #lookUp(time: number, watermark: number): Pane {
    const { grid } = this.#options;
    if (grid.firstWindowAt(time).end - 1 <= watermark) return NO_PANE;
    return (this.#cache[this.#bucketOf(time) & (BUCKETS - 1)] = this.open(grid.paneAt(time), watermark));
  }

  #createCell(pane: Pane, key: number): number {
    const { table, cells } = this.#options;
    const cell = cells.create();
    table.retain(key);
    pane.keys.push(key);
    pane.cells.push(cell);
    pane.cellByKey.add(key, cell, table.idBound);
    this.cellCount++;
    return cell;
  }
}

/** The first row that has failed, or is not between the two times. */
function firstOutside(
  keys: Int32Array,
  times: Float64Array,
  from: number,
  to: number,
  start: number,
  end: number,
): number {
  let row = from;
  while (row < to && keys[row] !== NONE && times[row]! >= start && times[row]! < end) row++;
  return row;
}

export function isWithin(pane: Pane, start: number, end: number): boolean {
  return start <= pane.start && pane.end <= end;
}

export function inOrder(panes: Pane[]): Pane[] {
  return panes.sort((a, b) => a.start - b.start);
}

/** An entry for each cell: its pane's start and end, then what the accumulators save. */
export function savePanes(panes: readonly Pane[], owner: Cells): Entries {
  const length = panes.reduce((length, pane) => length + pane.keys.length, 0);
  const keys = new Int32Array(length);
  const cells = new Int32Array(length);
  const starts = new Float64Array(length);
  const ends = new Float64Array(length);
  let count = 0;
  for (const pane of panes) {
    keys.set(pane.keys.view(), count);
    cells.set(pane.cells.view(), count);
    starts.fill(pane.start, count, count + pane.keys.length);
    ends.fill(pane.end, count, (count += pane.keys.length));
  }
  return { keys, columns: [numberColumn(starts), numberColumn(ends), ...owner.save(cells)] };
}
