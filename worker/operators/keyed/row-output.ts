/** The output of a step whose results are records that it has kept, with perhaps some fields added. */
import type { Batch } from '../../../shared/batch/batch.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { Effect } from '../../contracts/operator.js';
import { IntList, NumberList } from '../../state/lists.js';
import type { RowStore } from '../../state/rows/row-store.js';
import type { KeyedOutput } from './keyed-operator.js';
import { marksOfRun, spellingRuns } from './spelling-runs.js';

interface RowOutputOptions {
  readonly rowsTarget: number;
  readonly isTimed: boolean;
  /** Adds the step's own fields to the rows from `from` to `to` of all that has been pushed since the last `take`. */
  readonly complete?: (batch: Batch, from: number, to: number) => Batch;
}

export class RowOutput implements KeyedOutput {
  readonly ids = new IntList();
  readonly times = new NumberList();
  readonly #kinds = new IntList();
  readonly #store: RowStore;
  readonly #options: RowOutputOptions;

  constructor(store: RowStore, options: RowOutputOptions) {
    this.#store = store;
    this.#options = options;
  }

  get length(): number {
    return this.ids.length;
  }

  get isFull(): boolean {
    return this.length >= this.#options.rowsTarget;
  }

  push(id: number, time: number, kind: number): void {
    this.ids.push(id);
    this.times.push(time);
    this.#kinds.push(kind);
  }

  /** It also sweeps the store. */
  take(marks: Marks): Effect[] {
    const { isTimed, complete = (batch) => batch } = this.#options;
    const [ids, kinds] = [this.ids.view(), new Uint8Array(this.#kinds.view())];
    const effects = spellingRuns([{ store: this.#store, ids }], kinds).map((run): Effect => {
      const { from, to, spellings } = run;
      const batch = this.#store.pack(ids.subarray(from, to)).batch(spellings[0]!, {
        marks: marksOfRun(marks, run),
        times: isTimed ? this.times.items.slice(from, to) : undefined,
        kinds: kinds.subarray(from, to).includes(DELETE) ? kinds.subarray(from, to) : undefined,
      });
      return { out: from === to ? batch : complete(batch, from, to) };
    });
    this.ids.length = this.times.length = this.#kinds.length = 0;
    this.#store.sweep();
    return effects;
  }
}
