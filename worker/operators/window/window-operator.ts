/**
 * One subtask of a window step. It walks through a batch's records and watermarks in their order,
 * so the results are those of taking them one at a time.
 */
import { assert } from '../../../shared/assert.js';
import { Batch, BATCH_ROWS_TARGET } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { setAside } from '../../../shared/batch/rejection.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import type { Bounds } from '../../../shared/time/windows.js';
import type { Effect, KeyedOperator, KeyGroupStates } from '../../contracts/operator.js';
import { IntList } from '../../state/lists.js';
import { loadKeyGroup, saveKeyGroups } from '../../state/saved-state.js';
import type { WindowDefinition } from './definition.js';
import { Intake } from './intake.js';
import { Results } from './results.js';
import { SessionWindows } from './session-windows.js';
import { SlidingWindows } from './sliding-windows.js';
import { WholeWindows } from './whole-windows.js';
import type { KeyedRows, StoreParts, WindowStore } from './window-store.js';

export class WindowOperator implements KeyedOperator {
  readonly #definition: WindowDefinition;
  readonly #intake: Intake;
  readonly #results: Results;
  readonly #store: WindowStore;
  /** The last that it has dealt with in full. */
  #watermark: number;
  // How far it has come in the present batch.
  #rows: KeyedRows | undefined;
  #row = 0;
  #mark = 0;

  constructor(definition: WindowDefinition, states: KeyGroupStates, watermark: number, rowsTarget = BATCH_ROWS_TARGET) {
    this.#definition = definition;
    this.#watermark = watermark;
    this.#intake = new Intake(definition);
    const { table, cells } = this.#intake;
    const results = (this.#results = new Results(definition.keyFields, this.#intake, rowsTarget));
    this.#store = createStore(definition, { table, cells, results, allowedLatenessMs: definition.allowedLatenessMs });
    for (const state of states.values()) {
      const { keys, columns } = loadKeyGroup(table, state);
      this.#store.restore(keys, columns, watermark);
    }
    cells.settle();
  }

  *process(batch: Batch): Iterable<Effect> {
    const { keys, times, failures } = this.#intake.read(batch);
    if (failures.length > 0) yield { rejected: setAside(batch, failures).rejected };

    const rows = (this.#rows = { keys, times, late: new IntList() });
    const wasOpen = this.#watermark !== FINAL_WATERMARK;
    this.#row = this.#mark = 0;
    for (let isDone = false; !isDone;) {
      isDone = this.#run(rows, batch.marks);
      this.#intake.cells.settle();
      const out = this.#results.take();
      if (out) yield { out };
    }
    if (wasOpen && this.#watermark === FINAL_WATERMARK) yield { out: Batch.ofWatermark(FINAL_WATERMARK) };

    if (rows.late.length > 0) {
      assert(!batch.weights, 'a partial aggregate came after its window');
      yield { late: batch.select(new Uint32Array(rows.late.view())) };
    } else if (batch.marks.values.length > 0) {
      const { values } = batch.marks;
      yield { late: Batch.ofColumns(0, [], { marks: { rows: new Array<number>(values.length).fill(0), values } }) };
    }
  }

  snapshot(): KeyGroupStates {
    return saveKeyGroups(this.#intake.table, this.#definition.maxParallelism, this.#store.save());
  }

  inspect(): StateReport {
    const report = this.#store.inspect(this.#watermark);
    return { ...report, bytes: report.bytes + this.#intake.table.bytes + this.#intake.cells.bytes };
  }

  lastSession(): Bounds | undefined {
    return this.#store.sessionAt?.(this.#rows!.keys.at(-1)!, this.#rows!.times.at(-1)!);
  }

  /** Goes on through the batch. False if the results filled up before its end. */
  #run(rows: KeyedRows, marks: Marks): boolean {
    const store = this.#store;
    const { lagMs } = this.#definition;
    for (; this.#mark < marks.rows.length; this.#mark++) {
      if (!this.#placeUpTo(rows, marks.rows[this.#mark]!)) return false;
      const value = marks.values[this.#mark]!;
      const watermark = value === FINAL_WATERMARK ? value : value - lagMs;
      // After a restore, the input may start behind what this subtask had reached.
      if (watermark <= this.#watermark) continue;
      if (watermark >= store.deadline && !store.advance(watermark)) return false;
      this.#watermark = watermark;
      // The final one travels in a batch of its own.
      if (watermark !== FINAL_WATERMARK) this.#results.mark(watermark);
    }
    return this.#placeUpTo(rows, rows.keys.length);
  }

  #placeUpTo(rows: KeyedRows, end: number): boolean {
    if (this.#row < end) this.#row = this.#store.place(rows, this.#row, end, this.#watermark);
    return this.#row === end && !this.#results.isFull;
  }
}

function createStore({ window }: WindowDefinition, parts: StoreParts): WindowStore {
  if (window.type === 'session') return new SessionWindows(parts, window.gapMs);
  const hasPanes = window.type === 'sliding' && window.slideMs < window.sizeMs && parts.cells.kind !== 'ordered';
  return hasPanes ? new SlidingWindows(parts, window) : new WholeWindows(parts, window);
}
