/** A record from a CSV file must keep its file's way of spelling numbers, and only a column can carry that. */
import { Batch } from '../../../shared/batch/batch.js';
import { type Column, type Notation, notationOf } from '../../../shared/batch/column.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import { spelledNumber } from '../../../shared/batch/spelled-number.js';
import { isMapping } from '../../../shared/job/mapping.js';
import { splitBefore } from '../spread.js';

/** A function's record may be a cycle. */
const COMPARED_DEPTH_MAX = 4;

type Notations = (Notation | undefined)[];

export function notationOfBatch({ columns }: Batch): Notation | undefined {
  return Array.from(columns.values(), notationOf).find(Boolean);
}

/** Cuts a batch of objects wherever its rows' notation changes. It may change `notations`. */
export function* cutByNotation(batch: Batch, notations: Notations): Iterable<Batch> {
  joinUpdates(batch, notations);
  let rest: Batch | undefined = batch;
  for (let from = 0, to = 0; rest; from = to) {
    const notation = notations[from];
    while (to < notations.length && notations[to] === notation) to++;
    const [run, next] = splitBefore(rest, to - from);
    yield notation ? asColumns(run, notation) : run;
    rest = next;
  }
}

/** An update's two rows belong in one batch, so one takes the other's notation if that changes nothing in it. */
function joinUpdates({ kinds, objects }: Batch, notations: Notations): void {
  for (let row = 0; kinds && row < kinds.length; row++) {
    const [old, now] = [notations[row], notations[row + 1]];
    if (kinds[row] !== DELETE || old === now) continue;
    if (readsAlike(objects![row], old, now)) notations[row] = now;
    else if (readsAlike(objects![row + 1], old, now)) notations[row + 1] = old;
  }
}

function readsAlike(record: unknown, one: Notation | undefined, other: Notation | undefined): boolean {
  const isAlike = (value: unknown, depth: number): boolean => {
    if (typeof value === 'string') return spelledNumber(value, one) === spelledNumber(value, other);
    if (typeof value !== 'object' || value === null) return true;
    return depth < COMPARED_DEPTH_MAX && Object.values(value).every((inner) => isAlike(inner, depth + 1));
  };
  return isMapping(record) && isAlike(record, 0);
}

function asColumns(batch: Batch, notation: Notation): Batch {
  const records = batch.records() as Record<string, unknown>[];
  const names = new Set<string>();
  for (const record of records) for (const name in record) names.add(name);
  const columnOf = (name: string): Column => ({
    kind: 'value',
    values: records.map((record) => (Object.hasOwn(record, name) ? record[name] : undefined)),
    notation,
  });
  return Batch.ofColumns(
    batch.length,
    Array.from(names, (name) => [name, columnOf(name)] as const),
    batch,
  );
}
