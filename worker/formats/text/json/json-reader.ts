/** The `json` format: one object a line. Objects are made only if the job needs its records whole. */
import type { RecordReader } from '../record-reader.js';
import { ColumnBuilder, jsonPlan } from './json-columns.js';
import { objectBuilder } from './json-objects.js';

export function createJsonReader(fields: readonly string[] | 'all'): RecordReader {
  if (fields === 'all') return { begin: objectBuilder };
  const names = [...new Set(fields)];
  const plan = jsonPlan(names);
  return { begin: (capacity) => new ColumnBuilder(names, plan, capacity) };
}
