/** The `json` format: one object a line. Objects are made only if the job needs its records whole. */
import type { RecordReader } from '../record-reader.js';
import { GlueFinder } from './glued-objects.js';
import { ColumnBuilder, jsonPlan } from './json-columns.js';
import { objectBuilder } from './json-objects.js';

/** Each record that is taken from such a line costs a look at the rest of it. */
const GLUED_LINE_BYTES_MAX = 64 * 1024;

function secondRecordAt(line: Buffer): number | undefined {
  const at = line.length <= GLUED_LINE_BYTES_MAX ? new GlueFinder().find(line) : undefined;
  return typeof at === 'number' ? at : undefined;
}

export function createJsonReader(fields: readonly string[] | 'all'): RecordReader {
  if (fields === 'all') return { begin: objectBuilder, secondRecordAt };
  const names = [...new Set(fields)];
  const plan = jsonPlan(names);
  return { begin: (capacity) => new ColumnBuilder(names, plan, capacity), secondRecordAt };
}
