/** A record from a CSV file must keep its file's way of spelling numbers, and a column has only one. So output is cut where that changes. */
import type { Notation } from '../../../shared/batch/column.js';
import type { Marks } from '../../../shared/batch/marks.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import { spelledNumber } from '../../../shared/batch/spelled-number.js';
import { isMapping } from '../../../shared/job/mapping.js';
import { NONE } from '../../state/lists.js';
import type { RowStore } from '../../state/rows/row-store.js';
import { notationIn, type Spelling } from '../../state/rows/shapes.js';

/** A function's record may be a cycle. */
const COMPARED_DEPTH_MAX = 4;

/** For each row of some output, the kept row that it is made of, or `NONE`. A join's output has two of these. */
export interface RowSource {
  readonly store: RowStore;
  readonly ids: Int32Array;
}

export interface SpellingRun {
  readonly from: number;
  readonly to: number;
  /** By source. */
  readonly spellings: readonly Spelling[];
}

/** One run at least, even of no rows. */
export function spellingRuns(sources: readonly RowSource[], kinds?: ArrayLike<number>): SpellingRun[] {
  const { length } = sources[0]!.ids;
  if (sources.every(({ store }) => store.onlySpelling !== undefined))
    return [{ from: 0, to: length, spellings: sources.map(({ store }) => store.onlySpelling!) }];
  const bySource = sources.map((source) => spellingsOf(source, kinds));
  const runs: SpellingRun[] = [];
  for (let from = 0, to = 0; to < length || runs.length === 0; from = to) {
    while (to < length && bySource.every((spellings) => spellings[to] === spellings[from])) to++;
    runs.push({ from, to, spellings: bySource.map((spellings) => spellings[from] ?? null) });
  }
  return runs;
}

/** The watermarks that go with a run: those among and after its rows. */
export function marksOfRun({ rows, values }: Marks, { from, to }: SpellingRun): Marks {
  const first = from === 0 ? 0 : rows.findLastIndex((row) => row <= from) + 1;
  const end = rows.findLastIndex((row) => row <= to) + 1;
  return { rows: rows.slice(first, end).map((row) => row - from), values: values.slice(first, end) };
}

function spellingsOf({ store, ids }: RowSource, kinds: ArrayLike<number> | undefined): Spelling[] {
  const spellings = new Array<Spelling>(ids.length);
  for (let row = 0; row < ids.length; row++)
    spellings[row] = ids[row] === NONE ? (spellings[row - 1] ?? null) : store.spellingOf(ids[row]!);
  // An update's two rows belong in one batch, so one takes the other's spelling if that changes nothing in it.
  const isAlike = (row: number, one: Spelling, other: Spelling): boolean =>
    ids[row] === NONE || readsAlike(store.recordOf(ids[row]!), one, other);
  for (let row = 0; kinds && row + 1 < ids.length; row++) {
    const [old, now] = [spellings[row]!, spellings[row + 1]!];
    if (kinds[row] !== DELETE || old === now) continue;
    if (isAlike(row, old, now)) spellings[row] = now;
    else if (isAlike(row + 1, old, now)) spellings[row + 1] = old;
  }
  return spellings;
}

function readsAlike(record: unknown, one: Spelling, other: Spelling): boolean {
  if (!isMapping(record)) return false;
  return Object.entries(record).every(([name, value]) =>
    valueReadsAlike(value, notationIn(one, name), notationIn(other, name), 0),
  );
}

function valueReadsAlike(
  value: unknown,
  one: Notation | undefined,
  other: Notation | undefined,
  depth: number,
): boolean {
  if (typeof value === 'string') return spelledNumber(value, one) === spelledNumber(value, other);
  if (typeof value !== 'object' || value === null) return true;
  return (
    depth < COMPARED_DEPTH_MAX && Object.values(value).every((inner) => valueReadsAlike(inner, one, other, depth + 1))
  );
}
