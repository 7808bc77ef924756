/**
 * Readies an updating stream for a sink that writes by key. There an insertion replaces its key's row, so the deletion
 * that an update starts with would only let a reader find the row missing. This drops those deletions.
 * Invariant: the rows that are left keep their order.
 */
import type { Batch } from '../../shared/batch/batch.js';
import { valuesOf } from '../../shared/batch/column.js';
import { describeRecord } from '../../shared/batch/rejection.js';
import { DELETE } from '../../shared/batch/row-kinds.js';
import type { SinkNode } from '../../shared/job/plan.js';
import type { ConnectorContext } from '../contracts/context.js';

interface KeyedBatch {
  batch: Batch;
  /** By row. */
  keys: readonly unknown[];
}

/** `plain`: a number, true or false. `spelled`: text that is written just as one of those is. */
type Form = 'plain' | 'spelled' | 'other';

const PLAIN_SPELLING = /^(?:true|false|-?(?:0|[1-9]\d{0,14})(?:\.\d*[1-9])?)$/;

export class Upserts {
  readonly #node: SinkNode;
  readonly #key: readonly string[];
  readonly #context: ConnectorContext;
  /** A batch with deletions whose insertions may yet come with the next. */
  #held: KeyedBatch | undefined;
  /** By field of the key, the forms that its values have had. */
  readonly #forms = new Map<string, Set<Form>>();

  constructor(node: SinkNode, key: readonly string[], context: ConnectorContext) {
    this.#node = node;
    this.#key = key;
    this.#context = context;
  }

  /** What can be written now. A deletion in it is of a row that is really gone. */
  add(batch: Batch): Batch[] {
    if (this.#node.changelog.mode === 'retract') this.#warnOfLookalikes(batch);
    if (!this.#held && !hasDeletions(batch)) return [batch];
    const laterKeys = new Set<unknown>();
    const current = withoutOvertakenDeletions({ batch, keys: keysOf(batch, this.#key) }, laterKeys);
    if (this.#held) this.#held = withoutOvertakenDeletions(this.#held, laterKeys);
    const ready = this.flush();
    if (hasDeletions(current.batch)) this.#held = current;
    else ready.push(current.batch);
    return ready;
  }

  /** What was held back. Call it at a flush or a barrier, since neither falls within an update. */
  flush(): Batch[] {
    const batch = this.#held?.batch;
    this.#held = undefined;
    if (!batch || batch.length === 0) return [];
    if (hasDeletions(batch)) this.#warnAfterRestart();
    return [batch];
  }

  #warnOfLookalikes(batch: Batch): void {
    for (const field of this.#key) {
      const forms = this.#forms.get(field) ?? new Set();
      this.#forms.set(field, forms);
      const isMixed = (): boolean => forms.has('plain') && forms.has('spelled');
      if (isMixed()) continue;
      for (const value of valuesOf(batch.column(field))) forms.add(formOf(value));
      if (!isMixed()) continue;
      this.#context.warn(
        `The key field "${field}" has values like both 1 and "1". They are two keys to the job and one to sink ` +
          `"${this.#node.id}", where each replaces the other's row. Give the field one type in a map step at the start.`,
      );
    }
  }

  /** A replay reaches the same results, but not always by way of the same rows. */
  #warnAfterRestart(): void {
    const { attempt, hasCheckpoints, warn } = this.#context;
    if (attempt === 1 || !hasCheckpoints || this.#node.delivery === 'exactly-once') return;
    warn(
      `Sink "${this.#node.id}" deletes rows and is at-least-once, and the job has restarted. A row that came or went ` +
        'just before a crash may have stayed that way. Use "delivery: exactly-once" to rule that out.',
    );
  }
}

function formOf(value: unknown): Form {
  if (typeof value === 'number' || typeof value === 'boolean') return 'plain';
  return typeof value === 'string' && PLAIN_SPELLING.test(value) ? 'spelled' : 'other';
}

function hasDeletions({ kinds }: Batch): boolean {
  return kinds?.includes(DELETE) ?? false;
}

/** Adds the batch's keys to `laterKeys`. */
function withoutOvertakenDeletions({ batch, keys }: KeyedBatch, laterKeys: Set<unknown>): KeyedBatch {
  const rows = new Uint32Array(batch.length);
  let first = rows.length;
  for (let row = batch.length - 1; row >= 0; row--) {
    if (batch.kinds?.[row] !== DELETE || !laterKeys.has(keys[row])) rows[--first] = row;
    laterKeys.add(keys[row]);
  }
  const kept = rows.subarray(first);
  return { batch: batch.select(kept), keys: Array.from(kept, (row) => keys[row]) };
}

/** Values that a `Set` takes as equal where the keys are. */
function keysOf(batch: Batch, fields: readonly string[]): unknown[] {
  const columns = fields.map((field) => valuesOf(batch.column(field)));
  return Array.from({ length: batch.length }, (_, row) => {
    const only = columns.length === 1 ? columns[0]![row] : undefined;
    if (typeof only === 'number') return only;
    return typeof only === 'string' ? `"${only}` : describeRecord(columns.map((values) => values[row]));
  });
}
