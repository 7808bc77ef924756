/** Turns a batch's records into rows of cells, one at a time, since a step may keep only a few of them. */
import type { Batch } from '../../../shared/batch/batch.js';
import { type Column, notationOf } from '../../../shared/batch/column.js';
import { valueAtPath } from '../../../shared/batch/paths.js';
import type { KeptFields } from '../../../shared/job/node.js';
import { NONE } from '../lists.js';
import { CellWriter, isPlainRecord } from './cell-writer.js';
import { type Shapes, type Spelling, spellingOf } from './shapes.js';

export class RowEncoder {
  /** Holds the last row. */
  readonly writer = new CellWriter();
  readonly #fields: KeptFields;
  readonly #shapes: Shapes;
  // The present batch: as columns of one shape, or else as records.
  #columns: readonly Column[] = [];
  #shape = NONE;
  #records: readonly unknown[] | undefined;
  #spelling: Spelling = null;

  constructor(fields: KeptFields, shapes: Shapes) {
    this.#fields = fields;
    this.#shapes = shapes;
  }

  read(batch: Batch): void {
    // What an edge has computed for the step may have the name of one of the record's own fields.
    const own = batch.with({ selected: undefined });
    const fields = this.#fields;
    const columns = fields === 'all' ? [...own.columns] : fields.map((name) => [name, own.column(name)] as const);
    this.#spelling = spellingOf(columns.map(([name, column]) => [name, notationOf(column)]));
    this.#columns = columns.map(([, column]) => column);
    const names = columns.map(([name]) => name);
    this.#shape = fields === 'all' && own.objects ? NONE : this.#shapes.numberOf(names, this.#spelling);
    const isShaped = this.#shape !== NONE && this.#shapes.list[this.#shape]!.names !== null;
    this.#records = isShaped ? undefined : own.records();
  }

  /** Returns the row's length in words. */
  encode(row: number): number {
    if (this.#records) return this.encodeRecord(this.#records[row], this.#spelling);
    const { writer } = this;
    const columns = this.#columns;
    writer.begin(this.#shape);
    for (let field = 0; field < columns.length; field++) writer.field(columns[field]!, row);
    return writer.end();
  }

  encodeRecord(given: unknown, spelling: Spelling): number {
    const fields = this.#fields;
    const record =
      fields === 'all' ? given : Object.fromEntries(fields.map((name) => [name, valueAtPath(given, name)]));
    const shape = this.#shapeOf(record, spelling);
    const { names } = this.#shapes.list[shape]!;
    const { writer } = this;
    writer.begin(shape);
    if (names) for (const name of names) writer.value((record as Record<string, unknown>)[name]);
    else writer.value(record);
    return writer.end();
  }

  /** Most records have the shape of the one before. */
  #shapeOf(record: unknown, spelling: Spelling): number {
    const last = this.#shapes.list[this.writer.words[0]!];
    const isPlain = isPlainRecord(record);
    if (last?.spelling === spelling && (isPlain ? last.names && hasFields(record, last.names) : !last.names))
      return this.writer.words[0]!;
    return this.#shapes.numberOf(isPlain ? Object.keys(record) : null, spelling);
  }
}

function hasFields(record: object, names: readonly string[]): boolean {
  let field = 0;
  for (const name in record) if (name !== names[field++]) return false;
  return field === names.length;
}
