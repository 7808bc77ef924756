/** A `results` sink's rows as a table: plain records, all of one instant. */
import { StrandlineError } from '../../shared/errors.js';
import { count } from '../explain/diagnose.js';
import { endOfLines, PAGE_BYTES_TARGET } from '../store/result-pages.js';
import type { ResultsLog } from '../store/results-log.js';
import type { ResultsTable, TableRows } from '../store/results-table.js';
import type { ReaderMemory, Snapshot } from './reader-memory.js';

export interface TableQuery {
  /** Only the first so many rows. */
  limit?: number | undefined;
  /** The rows that are kept will do, even if there were more. */
  partial?: boolean | undefined;
  /** Aborted when the reader is done, or has gone. */
  signal: AbortSignal;
}

/** So few rows, as the web page asks for, are not worth sharing. */
const PEEK_ROWS_MAX = 100;

export function readUpdating(
  table: ResultsTable,
  withStaged: boolean,
  memory: ReaderMemory,
  { limit = Infinity, signal }: TableQuery,
): Iterable<Uint8Array | string> {
  if (limit <= PEEK_ROWS_MAX) return pagesOf(table.rows({ withStaged, limit }), limit);
  const take = (): Snapshot => pagesOf.bind(undefined, table.rows({ withStaged }));
  return memory.share(table, table.version, take, signal)(limit);
}

export function readAppended(
  log: ResultsLog,
  memory: ReaderMemory,
  { limit = Infinity, partial, signal }: TableQuery,
): Iterable<Uint8Array | string> {
  const { forgotten } = log;
  if (forgotten > 0 && !partial) {
    throw new StrandlineError(
      'TABLE_INCOMPLETE',
      `The sink has had ${count(log.lastSeq, 'row')}, and no longer keeps ${count(forgotten, 'row')} of them. ` +
        'Raise its "retain", or ask with "partial" for those that it keeps.',
    );
  }
  const take = (): Snapshot => linesOf.bind(undefined, log.kept());
  return memory.share(log, log.lastSeq, take, signal)(limit);
}

function* pagesOf({ rows, counts }: TableRows, limit: number): Generator<string> {
  let page = '';
  for (let index = 0, left = limit; index < rows.length && left > 0; index++) {
    for (let copy = 0; copy < counts[index]! && left > 0; copy++, left--) {
      page += `${rows[index]}\n`;
      if (page.length < PAGE_BYTES_TARGET) continue;
      yield page;
      page = '';
    }
  }
  if (page !== '') yield page;
}

function* linesOf(chunks: ReturnType<ResultsLog['kept']>, limit: number): Generator<Uint8Array> {
  let left = limit;
  for (const { lines, rows } of chunks) {
    if (left <= 0) return;
    yield rows <= left ? lines : lines.subarray(0, endOfLines(lines, left));
    left -= rows;
  }
}
