/** Looks out for the fields that a job names, since a misspelt one is null in every record, and nothing else would say so. */
import type { Batch } from '../../shared/batch/batch.js';
import { hasField } from '../../shared/batch/fields.js';
import { isMapping } from '../../shared/job/mapping.js';
import type { FieldsReport } from '../../shared/protocol/report.js';

/** So many records are searched for the fields that they have instead: a few of each of the first batches. */
const SAMPLES_MAX = 64;
const SAMPLES_PER_BATCH = 8;
const OTHERS_MAX = 200;
const PATH_DEPTH_MAX = 4;
const NAME_CHARS_MAX = 200;

export class FieldWatch {
  readonly #watched: readonly string[];
  readonly #isSource: boolean;
  readonly #others = new Set<string>();
  #unseen: string[];
  #samples = 0;

  constructor(watched: readonly string[], seenBefore: readonly string[], isSource: boolean) {
    this.#isSource = isSource;
    this.#watched = watched;
    this.#unseen = watched.filter((name) => !seenBefore.includes(name));
  }

  get seen(): string[] {
    return this.#watched.filter((name) => !this.#unseen.includes(name));
  }

  /** It costs nothing once every field has been seen. */
  note(batch: Batch): void {
    if (this.#unseen.length === 0 || batch.length === 0) return;
    this.#unseen = this.#unseen.filter((name) => !hasField(batch, name));
    const rows = this.#unseen.length === 0 ? 0 : Math.min(batch.length, SAMPLES_PER_BATCH, SAMPLES_MAX - this.#samples);
    for (let row = 0; row < rows; row++) {
      const read = this.#isSource ? recordAsRead(batch, row) : undefined;
      const record = isMapping(read) ? read : batch.select(Uint32Array.of(row)).records()[0];
      this.#collectNames(record, '', 1);
    }
    this.#samples += rows;
  }

  report(): FieldsReport | undefined {
    if (this.#watched.length === 0) return undefined;
    const unseen = this.#samples === 0 ? [] : this.#unseen;
    return { seen: this.seen, unseen, others: unseen.length === 0 ? [] : [...this.#others] };
  }

  #collectNames(record: unknown, prefix: string, depth: number): void {
    if (!isMapping(record) || depth > PATH_DEPTH_MAX) return;
    for (const [field, value] of Object.entries(record)) {
      if (this.#others.size === OTHERS_MAX) return;
      if (prefix.length + field.length > NAME_CHARS_MAX) continue;
      this.#others.add(prefix + field);
      this.#collectNames(value, `${prefix}${field}.`, depth + 1);
    }
  }
}

/** A source decodes only the fields that the job names, so the others can be found only in the text that it read. */
function recordAsRead({ objects, origin }: Batch, row: number): unknown {
  try {
    return objects ? undefined : JSON.parse(origin?.rawAt?.(origin.positions[row]!) ?? '');
  } catch {
    // It is in another format.
    return undefined;
  }
}
