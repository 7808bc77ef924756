/** Finds and changes a batch's field where it lies, which for a path is inside another. */
import { Batch } from './batch.js';
import { type Column, valueColumn, valuesOf } from './column.js';
import { prefixesOf, replacedAtPath } from './paths.js';

/** For a field that every record has. */
export function withField(batch: Batch, name: string, column: Column): Batch {
  return name.includes('.') ? replaceNested(batch, name, valuesOf(column)) : batch.withColumn(name, column);
}

export function withoutNestedField(batch: Batch, path: string): Batch {
  return replaceNested(batch, path, []);
}

/** A value that is `undefined` removes the field. */
function replaceNested(batch: Batch, path: string, values: readonly unknown[]): Batch {
  const columns = new Map(batch.columns);
  for (const prefix of prefixesOf(path).filter((name) => columns.has(name))) {
    const rest = path.slice(prefix.length + 1);
    const column = columns.get(prefix)!;
    if (rest !== '' && column.kind !== 'value') continue;
    const replace = (old: unknown, row: number): unknown =>
      rest === '' && old !== undefined ? values[row] : replacedAtPath(old, rest, values[row]);
    columns.set(prefix, valueColumn(valuesOf(column).map(replace)));
  }
  const objects = batch.objects?.map((object, row) => replacedAtPath(object, path, values[row]));
  return new Batch(batch.length, columns, objects, batch);
}

/** Whether any of the records has the field or path, even as null. */
export function hasField(batch: Batch, name: string): boolean {
  const column = batch.column(name);
  return column.kind === 'value' ? column.values.some((value) => value !== undefined) : batch.length > 0;
}
