/**
 * Cumulative windows. A record is added once, to the pane of its step. When that is due, it is merged into its period's
 * running total, which is the result of that window and of each later one until the next pane.
 *
 * A late record fires windows again that end before the total does. So under `allowedLateness` a pane is kept until its
 * own window expires, and only then joins the period's base. Without it, the base is the total.
 *
 *     steps   1  2  3 | 4  5 | 6  7        total = base + 4 + 5
 *               base  | kept | waiting
 *
 * Cells that keep an order cannot be put together. There a pane's cell is a whole window: it starts as a copy of the
 * one before, takes the records of earlier steps too, and replaces whatever it is merged into.
 */
import type { NumberColumn } from '../../../shared/batch/column.js';
import type { WindowSpec } from '../../../shared/job/specs.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import type { Bounds, Grid } from '../../../shared/time/grid.js';
import { NO_WATERMARK } from '../../../shared/time/watermark.js';
import { createGrid } from '../../../shared/time/windows.js';
import type { Entries } from '../../state/entries.js';
import { NONE } from '../../state/lists.js';
import type { Changes } from './changes.js';
import { countKeys, GridWindows, PANES_COUNTED_MAX } from './grid-windows.js';
import { KeySteps } from './key-steps.js';
import { inOrder, type Pane, Panes, savePanes } from './panes.js';
import { type StoreParts, WINDOWS_LISTED_MAX } from './window-store.js';

/** Its `grid` and `panes` are those of the steps. */
export class CumulativeWindows extends GridWindows {
  readonly #periods: Grid;
  readonly #stepMs: number;
  // Each has a pane for a period. Totals that are not the bases are rebuilt, and not saved.
  readonly #bases: Panes;
  readonly #totals: Panes;
  /** Only if cells keep an order. */
  readonly #keySteps: KeySteps | undefined;
  /** While there is a total, the next of its windows. */
  #unfiredEnd: number;
  /** How many keys of the next window have fired. */
  #firedCount = 0;

  constructor(parts: StoreParts, { sizeMs, stepMs, offsetMs }: Extract<WindowSpec, { type: 'cumulative' }>) {
    const isOrdered = parts.cells.kind === 'ordered';
    const steps = createGrid({ type: 'tumbling', sizeMs: stepMs, offsetMs });
    super(parts, steps, isOrdered ? 'overlapping windows' : 'windows');
    this.#periods = createGrid({ type: 'tumbling', sizeMs, offsetMs });
    this.#stepMs = stepMs;
    const ofPeriods = { ...parts, grid: this.#periods, areWindows: true };
    this.#bases = new Panes(ofPeriods);
    this.#totals = parts.allowedLatenessMs === 0 ? this.#bases : new Panes({ ...ofPeriods, allowedLatenessMs: 0 });
    this.#keySteps = isOrdered ? new KeySteps() : undefined;
    this.#unfiredEnd = this.firstEndAbove(parts.restoredWatermark);
  }

  override get bytes(): number {
    return this.panes.bytes + this.#bases.bytes + (this.#totals === this.#bases ? 0 : this.#totals.bytes);
  }

  override get rows(): number {
    return this.panes.cellCount + this.#bases.cellCount;
  }

  override advance(watermark: number): boolean {
    while (this.nextEnd - 1 <= watermark) if (!this.fireNext(watermark)) return false;
    this.#expire(watermark);
    return true;
  }

  *fireEarly(changes: Changes, watermark: number): Generator<void> {
    const { results } = this.parts;
    const firstEnd = this.firstEndAbove(watermark);
    const open = [...this.#totals.waitingBefore(Infinity), ...this.panes.waitingBefore(Infinity)];
    for (const [key, panes] of changes.panesByKey(open)) {
      for (const { start, end, cell } of this.#windowsOf(key, panes, firstEnd, Infinity)) {
        this.parts.cells.settle();
        if (!changes.has(cell)) continue;
        results.add(key, cell, start, end, watermark, false);
        if (results.isFull) yield;
      }
    }
  }

  /** The bases, and then the steps in order. */
  override save(): Entries {
    return savePanes([...this.#bases.all(), ...inOrder(this.panes.all())], this.parts.cells);
  }

  override load({ keys, columns }: Entries): void {
    const { cells, restoredWatermark: watermark } = this.parts;
    const [starts, ends] = [(columns[0] as NumberColumn).values, (columns[1] as NumberColumn).values];
    cells.readFrom(columns.slice(2));
    const loaded = Array.from(keys, (key, entry) => {
      const bounds = { start: starts[entry]!, end: ends[entry]! };
      const panes = bounds.end - bounds.start > this.#stepMs ? this.#bases : this.panes;
      const pane = panes.open(bounds, watermark);
      cells.add(panes.cellOf(pane, key), entry);
      if (panes === this.panes) this.#keySteps?.insert(key, pane, 0);
      return pane;
    });
    if (this.#totals === this.#bases) return this.#expire(watermark);
    loaded.forEach((pane, entry) => {
      const hasFired = this.grid.lastWindowAt(pane.start).end - 1 <= watermark;
      const total = hasFired ? this.#totalOf(keys[entry]!, pane.start, watermark) : NONE;
      if (total !== NONE) cells.merge(total, pane.cellByKey.get(keys[entry]!));
    });
  }

  protected get nextEnd(): number {
    return this.#totals.firstWaiting ? this.#unfiredEnd : (this.panes.firstWaiting?.end ?? Infinity);
  }

  protected fireNext(watermark: number): boolean {
    const { results } = this.parts;
    const end = (this.#unfiredEnd = this.nextEnd);
    const total = this.#totals.open(this.#periods.lastWindowAt(end - 1), NO_WATERMARK);
    const step = this.panes.firstWaiting;
    if (step?.end === end) {
      results.capture();
      this.#mergePane(this.#totals, total, step);
      if (this.#totals === this.#bases) this.#dropStep(step);
      else this.panes.keep(step);
    }
    const { keys, cells, start } = total;
    for (; this.#firedCount < keys.length; this.#firedCount++) {
      if (results.isFull) return false;
      results.add(keys.items[this.#firedCount]!, cells.items[this.#firedCount]!, start, end, watermark, false);
    }
    this.#firedCount = 0;
    this.#unfiredEnd = end + this.#stepMs;
    if (end < total.end) return true;
    this.#totals.drop(total);
    const base = this.#bases.firstWaiting;
    if (base) this.#bases.keep(base);
    return true;
  }

  protected addWithCare(row: number, key: number, time: number, watermark: number): boolean {
    const { cells, results, allowedLatenessMs } = this.parts;
    const period = this.#periods.lastWindowAt(time);
    const step = this.grid.lastWindowAt(time);
    const unexpiredEnd = this.firstEndAbove(watermark - allowedLatenessMs);
    if (period.end < unexpiredEnd) return false;

    const hasFired = step.end - 1 <= watermark;
    if (hasFired) results.capture();
    const panes = step.end < unexpiredEnd ? this.#bases : this.panes;
    const pane = panes.open(panes === this.#bases ? period : step, watermark);
    if (this.#keySteps) this.#addToLaterSteps(row, key, panes === this.panes ? pane : undefined, time);
    cells.add(panes.cellOf(pane, key), row);
    if (!hasFired) return true;

    this.#unfiredEnd = this.firstEndAbove(watermark);
    if (this.#totals === this.#bases) return true;
    const total = this.#totalOf(key, time, watermark);
    if (total !== NONE) cells.add(total, row);
    const lastEnd = Math.min(period.end, this.#unfiredEnd - this.#stepMs);
    this.#fireAgain(key, Math.max(step.end, unexpiredEnd), lastEnd, unexpiredEnd, watermark);
    return true;
  }

  protected listWindows(watermark: number): StateReport['windows'] {
    const windows: StateReport['windows'] = [];
    const panes = [...this.#bases.earliest(WINDOWS_LISTED_MAX), ...this.panes.earliest(PANES_COUNTED_MAX)];
    let end = this.firstEndAbove(watermark - this.parts.allowedLatenessMs);
    for (const first of panes.toSorted((a, b) => a.start - b.start)) {
      const { start, end: lastEnd } = this.#periods.lastWindowAt(first.start);
      end = Math.max(end, first.start + this.#stepMs);
      for (; end <= lastEnd && windows.length < WINDOWS_LISTED_MAX; end += this.#stepMs) {
        windows.push({ start, end, keys: countKeys(panes.filter((pane) => start <= pane.start && pane.start < end)) });
      }
    }
    return windows;
  }

  #fireAgain(key: number, firstEnd: number, lastEnd: number, unexpiredEnd: number, watermark: number): void {
    if (firstEnd > lastEnd) return;
    const period = this.#periods.lastWindowAt(lastEnd - 1);
    const kept = this.panes.between(Math.max(period.start, unexpiredEnd - this.#stepMs), lastEnd);
    const panes = [...this.#bases.between(period.start, period.end), ...kept];
    const own = panes.filter(({ cellByKey }) => cellByKey.get(key) !== NONE);
    for (const { start, end, cell } of this.#windowsOf(key, own, firstEnd, lastEnd))
      this.parts.results.add(key, cell, start, end, watermark, true);
  }

  /** Puts one key's windows together from its panes, oldest first. Each cell is valid until the next is asked for. */
  *#windowsOf(
    key: number,
    panes: readonly Pane[],
    firstEnd: number,
    lastEnd: number,
  ): Generator<Bounds & { cell: number }> {
    const { cells, results } = this.parts;
    for (let next = 0; next < panes.length;) {
      const period = this.#periods.lastWindowAt(panes[next]!.start);
      const cell = cells.create();
      let end = Math.max(firstEnd, panes[next]!.start + this.#stepMs);
      for (; end <= Math.min(lastEnd, period.end); end += this.#stepMs) {
        while (next < panes.length && panes[next]!.start < end) {
          results.capture();
          cells.merge(cell, panes[next++]!.cellByKey.get(key));
        }
        yield { start: period.start, end, cell };
      }
      cells.retire(cell);
    }
  }

  /** For cells that keep an order. It also starts the key's cell in the row's `own` pane, if that has not expired. */
  #addToLaterSteps(row: number, key: number, own: Pane | undefined, time: number): void {
    const { cells } = this.parts;
    const period = this.#periods.lastWindowAt(time);
    const { previous, later } = this.#keySteps!.around(key, time);
    for (const pane of later) if (pane.end <= period.end) cells.add(pane.cellByKey.get(key), row);
    if (!own || own === previous) return;
    const [source] =
      previous && previous.start >= period.start ? [previous] : this.#bases.between(period.start, period.end);
    const copied = source?.cellByKey.get(key) ?? NONE;
    if (copied !== NONE) cells.merge(this.panes.cellOf(own, key), copied);
    this.#keySteps!.insert(key, own, later.length);
  }

  /** `NONE` if the last window of the time's period has fired. */
  #totalOf(key: number, time: number, watermark: number): number {
    const period = this.#periods.lastWindowAt(time);
    return period.end - 1 <= watermark ? NONE : this.#totals.cellOf(this.#totals.open(period, watermark), key);
  }

  #expire(watermark: number): void {
    for (let step; (step = this.panes.firstExpired(watermark));) {
      const period = this.#periods.lastWindowAt(step.start);
      if (period.end - 1 + this.parts.allowedLatenessMs > watermark)
        this.#mergePane(this.#bases, this.#bases.open(period, watermark), step);
      this.#dropStep(step);
    }
    this.#bases.expire(watermark);
  }

  #mergePane(panes: Panes, period: Pane, { keys, cells }: Pane): void {
    for (let i = 0; i < keys.length; i++) this.parts.cells.merge(panes.cellOf(period, keys.items[i]!), cells.items[i]!);
  }

  /** Steps go oldest first. */
  #dropStep(step: Pane): void {
    this.#keySteps?.drop(step);
    this.panes.drop(step);
  }
}
