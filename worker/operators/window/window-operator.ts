/** One subtask of a window step: joins its aggregates to the kind of window that decides where records go. */
import { assert } from '../../../shared/assert.js';
import type { Batch } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import { FINAL_WATERMARK, NO_WATERMARK } from '../../../shared/time/watermark.js';
import { overlaps, windowAssigner } from '../../../shared/time/windows.js';
import { Aggregation } from '../../aggregates/aggregation.js';
import { Notations, NOTATIONS_TABLE } from '../../aggregates/notations.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Fate } from '../../contracts/operator.js';
import type { KeyedEnvironment, KeyedOperator, KeyedOutput, KeyedRows, Waiting } from '../keyed/keyed-operator.js';
import { spreadLists } from '../spread.js';
import { Changes } from './changes.js';
import { CountWindows } from './count-windows.js';
import { CumulativeWindows } from './cumulative-windows.js';
import type { WindowDefinition } from './definition.js';
import { EarlyFirings } from './early-firings.js';
import { type MovingFrames, withMoving } from './moving-frames.js';
import { Results } from './results.js';
import { SentResults } from './sent-results.js';
import { SessionWindows } from './session-windows.js';
import { SlidingWindows } from './sliding-windows.js';
import { WholeWindows } from './whole-windows.js';
import type { StoreParts, WindowStore } from './window-store.js';

export const WINDOWS_TABLE = 'windows';

export class WindowOperator implements KeyedOperator, KeyedOutput {
  readonly output: KeyedOutput = this;
  readonly #definition: WindowDefinition;
  readonly #isTraced: () => boolean;
  readonly #warn: (sentence: string) => void;
  readonly #aggregation: Aggregation;
  readonly #notations: Notations;
  readonly #results: Results;
  readonly #windows: WindowStore;
  readonly #early: EarlyFirings | undefined;
  readonly #sent: SentResults | undefined;
  /** Every window that is due at this watermark has fired. */
  #watermark: number;

  constructor(
    definition: WindowDefinition,
    { store, timers, watermark, rowsTarget }: KeyedEnvironment,
    { clock, isTraced, plan, warn }: Pick<SubtaskContext, 'clock' | 'isTraced' | 'plan' | 'warn'>,
  ) {
    const { allowedLatenessMs, earlyMs } = definition;
    const frames: MovingFrames[] = [];
    const createAggregates = withMoving(definition.createAggregates, definition.moving, frames);
    const changes = new Changes();
    this.#definition = definition;
    this.#isTraced = isTraced;
    this.#warn = warn;
    this.#aggregation = new Aggregation(earlyMs ? changes.addedTo(createAggregates) : createAggregates);
    const { cells } = this.#aggregation;
    const results = (this.#results = new Results(definition, store.keys, this.#aggregation, rowsTarget));
    const restoredWatermark = (this.#watermark = this.#lagged(watermark));
    const parts = { table: store.keys, cells, results, timers, allowedLatenessMs, restoredWatermark };
    const windows = (this.#windows = createStore(definition, parts, frames));
    const early = (this.#early = earlyMs ? new EarlyFirings(earlyMs, clock, changes, parts, windows) : undefined);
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
        early?.schedule();
      },
    });
    this.#sent = definition.updates ? new SentResults(definition, parts, windows) : undefined;
    if (this.#sent) store.declare('sent', this.#sent);
    this.#notations = new Notations(definition.verbatim);
    store.declare(NOTATIONS_TABLE, this.#notations.asTable(store.keys, plan.maxParallelism));
  }

  read(batch: Batch, _side: number, failures: RowFailure[]): void {
    assert(batch.times ?? this.#definition.window.type === 'count', 'a window was given records with no event time');
    this.#aggregation.read(batch, failures);
    this.#notations.read(batch);
    this.#early?.schedule();
  }

  onRows(rows: KeyedRows, from: number, to: number, watermark: number): number {
    return this.#windows.place(rows, from, to, this.#lagged(watermark));
  }

  onWatermark(inputWatermark: number): boolean {
    const watermark = this.#lagged(inputWatermark);
    if (!this.#windows.advance(watermark)) return false;
    this.#watermark = watermark;
    return true;
  }

  onClock(): boolean {
    return this.#early!.fire(this.#watermark);
  }

  inspect(watermark: number): Waiting {
    return this.#windows.inspect(this.#lagged(watermark));
  }

  fateOf({ keys, times, late }: KeyedRows, inputWatermark: number): Fate {
    const { window, allowedLatenessMs } = this.#definition;
    const watermark = this.#lagged(inputWatermark);
    if (window.type === 'count') return { outcome: 'processed', watermark, windows: [] };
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
    const { window, recordsOf } = this.#definition;
    // A trace follows a record until a watermark fires its window.
    const isTraced = this.#isTraced() && window.type !== 'count' && !this.#results.areEarly;
    const fired = this.#sent && this.#results.fired();
    const results = this.#results.take(marks);
    const changes = fired && results.length > 0 ? this.#sent.withDeletions(results, fired) : results;
    this.#watermark = Math.max(this.#watermark, marks.values.at(-1) ?? NO_WATERMARK);
    this.#sent?.expire(this.#watermark);
    if (changes.length === 0) {
      yield { out: changes };
      return;
    }
    const records = recordsOf?.(changes);
    if (isTraced) {
      const resultAt = (row: number): unknown => records?.[row] ?? changes.select(Uint32Array.of(row)).records()[0];
      yield { firings: { windows: changes, resultAt } };
    }
    yield { out: records ? spreadLists(changes, records) : this.#notations.putBack(changes, this.#warn) };
  }

  #lagged(watermark: number): number {
    return watermark === FINAL_WATERMARK ? watermark : watermark - this.#definition.lagMs;
  }
}

function createStore(definition: WindowDefinition, parts: StoreParts, frames: readonly MovingFrames[]): WindowStore {
  const { window } = definition;
  if (window.type === 'session') return new SessionWindows(parts, window.gapMs, definition);
  if (window.type === 'count') return new CountWindows(parts, window, frames);
  if (window.type === 'cumulative' && overlaps(window)) return new CumulativeWindows(parts, window);
  const hasPanes = window.type === 'sliding' && overlaps(window) && parts.cells.kind !== 'ordered';
  return hasPanes ? new SlidingWindows(parts, window) : new WholeWindows(parts, window);
}
