/** One subtask of a window step: joins its aggregates to the kind of window that decides where records go. */
import { assert } from '../../../shared/assert.js';
import type { Batch } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import { windowAssigner } from '../../../shared/time/windows.js';
import { Aggregation } from '../../aggregates/aggregation.js';
import type { Effect, Fate } from '../../contracts/operator.js';
import type { KeyedEnvironment, KeyedOperator, KeyedOutput, KeyedRows, Waiting } from '../keyed/keyed-operator.js';
import { spreadLists } from '../spread.js';
import type { WindowDefinition } from './definition.js';
import { Results } from './results.js';
import { SessionWindows } from './session-windows.js';
import { SlidingWindows } from './sliding-windows.js';
import { WholeWindows } from './whole-windows.js';
import type { StoreParts, WindowStore } from './window-store.js';

export const WINDOWS_TABLE = 'windows';

export class WindowOperator implements KeyedOperator, KeyedOutput {
  readonly output: KeyedOutput = this;
  readonly #definition: WindowDefinition;
  readonly #isTraced: () => boolean;
  readonly #aggregation: Aggregation;
  readonly #results: Results;
  readonly #windows: WindowStore;

  constructor(definition: WindowDefinition, environment: KeyedEnvironment, isTraced: () => boolean) {
    const { store, timers, watermark, rowsTarget } = environment;
    this.#definition = definition;
    this.#isTraced = isTraced;
    this.#aggregation = new Aggregation(definition.createAggregates);
    const { cells } = this.#aggregation;
    const results = (this.#results = new Results(definition.key, store.keys, this.#aggregation, rowsTarget));
    const { allowedLatenessMs } = definition;
    const restoredWatermark = this.#lagged(watermark);
    const windows = (this.#windows = createStore(definition, {
      table: store.keys,
      cells,
      results,
      timers,
      allowedLatenessMs,
      restoredWatermark,
    }));
    store.declare(WINDOWS_TABLE, {
      get bytes() {
        return windows.bytes + cells.bytes;
      },
      get rows() {
        return windows.rows;
      },
      save: () => windows.save(),
      load(entries) {
        windows.load(entries);
        cells.settle();
      },
    });
  }

  read(batch: Batch, _side: number, failures: RowFailure[]): void {
    assert(batch.times, 'a window was given records that have no event time');
    this.#aggregation.read(batch, failures);
  }

  onRows(rows: KeyedRows, from: number, to: number, watermark: number): number {
    return this.#windows.place(rows, from, to, this.#lagged(watermark));
  }

  onWatermark(watermark: number): boolean {
    return this.#windows.advance(this.#lagged(watermark));
  }

  onClock(): boolean {
    return true;
  }

  inspect(watermark: number): Waiting {
    return this.#windows.inspect(this.#lagged(watermark));
  }

  fateOf({ keys, times, late }: KeyedRows, inputWatermark: number): Fate {
    const { window, allowedLatenessMs } = this.#definition;
    const watermark = this.#lagged(inputWatermark);
    const proposed = windowAssigner(window)(times[0]!).toReversed();
    if (late.length > 0) return { outcome: 'late', watermark, windows: proposed };
    const session = this.#windows.sessionAt?.(keys[0]!, times[0]!);
    const all = session ? [session] : proposed;
    const lastEnd = all.at(-1)!.end;
    return {
      outcome: this.#results.length > 0 ? 'fired-again' : 'waiting',
      watermark,
      windows: all.filter(({ end }) => end - 1 + allowedLatenessMs > watermark),
      waitsUntil: lastEnd - 1 > watermark ? lastEnd : undefined,
    };
  }

  get length(): number {
    return this.#results.length;
  }

  get isFull(): boolean {
    return this.#results.isFull;
  }

  *take(marks: Marks): Iterable<Effect> {
    const results = this.#results.take(marks);
    if (results.length === 0) {
      yield { out: results };
      return;
    }
    const records = this.#definition.recordsOf?.(results);
    if (this.#isTraced()) {
      const resultAt = (row: number): unknown => records?.[row] ?? results.select(Uint32Array.of(row)).records()[0];
      yield { firings: { windows: results, resultAt } };
    }
    yield { out: records ? spreadLists(results, records) : results };
  }

  #lagged(watermark: number): number {
    return watermark === FINAL_WATERMARK ? watermark : watermark - this.#definition.lagMs;
  }
}

function createStore({ window, sendsDeletions }: WindowDefinition, parts: StoreParts): WindowStore {
  if (window.type === 'session') return new SessionWindows(parts, window.gapMs, sendsDeletions);
  const hasPanes = window.type === 'sliding' && window.slideMs < window.sizeMs && parts.cells.kind !== 'ordered';
  return hasPanes ? new SlidingWindows(parts, window) : new WholeWindows(parts, window);
}
