/** Chooses a new table's types: from the stream's schema where that can tell, else from the first rows. */
import type { Schema, SchemaField } from '../../../shared/types/schema.js';
import { isLongWholeNumber, type Row } from './rows.js';

const DOUBLE = 'double precision';

const OF_VALUE: Record<string, string> = { string: 'text', number: DOUBLE, bigint: 'numeric', boolean: 'boolean' };

/** By field, the key first. */
export function columnTypes(rows: Row[], key: readonly string[], schema: Schema): Map<string, string> {
  const valuesByField = new Map<string, unknown[]>(key.map((field) => [field, []]));
  const valuesOf = (field: string): unknown[] => valuesByField.get(field) ?? valuesByField.set(field, []).get(field)!;
  for (const [field, value] of rows.flatMap((row) => Object.entries(row))) {
    const values = valuesOf(field);
    if (value !== null && value !== undefined) values.push(value);
  }
  for (const { name } of schema.fields) valuesOf(name);
  const planned = new Map(schema.fields.map((field) => [field.name, field]));
  return new Map([...valuesByField].map(([field, values]) => [field, columnType(planned.get(field), values)]));
}

/** None of the values is null. */
function columnType(planned: SchemaField | undefined, values: unknown[]): string {
  switch (planned?.type?.kind) {
    case 'boolean':
      return 'boolean';
    case 'text':
      return 'text';
    case 'list':
      return 'jsonb';
    case 'integer':
      // A reader's `hits / n` would lose its fraction if both were whole, and the first release made these doubles.
      return planned.isBigint ? 'bigint' : numberType(values);
    case 'decimal':
      return 'numeric';
    case 'number':
      return numberType(values);
    case 'number or time':
      return values.every(isNumber) ? numberType(values) : commonType(values);
    case undefined:
      return values.some((value) => typeof value === 'number') && values.every(isNumber)
        ? numberType(values)
        : commonType(values);
  }
}

function isNumber(value: unknown): boolean {
  return typeof value === 'number' || typeof value === 'bigint' || isLongWholeNumber(value);
}

function numberType(values: unknown[]): string {
  return values.some(isLongWholeNumber) ? 'numeric' : DOUBLE;
}

function commonType(values: unknown[]): string {
  const types = new Set(
    values.map((value) => (value instanceof Date ? 'timestamptz' : (OF_VALUE[typeof value] ?? 'jsonb'))),
  );
  if (types.size === 1) return [...types][0]!;
  return types.has('jsonb') ? 'jsonb' : 'text';
}
