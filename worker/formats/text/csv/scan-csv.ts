/** Sets up the scanner of `assembly/csv.ts`, and keeps from it the lines of a dialect that it does not know. */
import type { Notation } from '../../../../shared/batch/column.js';
import { hasDecimalComma } from '../../../../shared/batch/numbers.js';
import { COMMA, CR, LF, NO_BYTES, POINT, QUOTE } from '../bytes.js';
import type { Cursor, Rows } from '../record-reader.js';
import { type Block, scanBlocks, type ScanPlan, scanPlan } from '../scanners/scanner.js';
import type { Dialect } from './split-record.js';

const SCANNABLE_DELIMITER = /^[\t !#-/:-~]$/;

export type CsvScan = (cursor: Cursor, rows: Rows, keep: (block: Block) => void) => void;

interface Table {
  dialect: Dialect;
  notation: Notation | undefined;
  header: readonly string[];
  /** By cell: the slot that keeps it, or `UNUSED`. */
  slots: readonly number[];
  slotCount: number;
}

/** Undefined if every line has to be read carefully. */
export function createCsvScan(table: Table): CsvScan | undefined {
  const { delimiter, quote, escape } = table.dialect;
  const plan = SCANNABLE_DELIMITER.test(delimiter) && table.slots.length > 0 ? planOf(table) : undefined;
  if (!plan) return undefined;
  const foreign = [...(quote === '"' ? [] : [QUOTE, quote?.charCodeAt(0)]), escape?.charCodeAt(0)];
  const finders = foreign.filter((byte) => byte !== undefined).map(finderOf);
  if (finders.length === 0) return (cursor, rows, keep) => scanBlocks(plan, cursor, rows, keep);

  return (cursor, rows, keep) => {
    const { bytes, at, limit } = cursor;
    let end = Math.min(limit, ...finders.map((find) => find(bytes, at)));
    while (end > at && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
    cursor.limit = end;
    scanBlocks(plan, cursor, rows, keep);
    cursor.limit = limit;
  };
}

/** It remembers, as a byte that is rare would otherwise be searched for from every line. */
function finderOf(byte: number): (bytes: Buffer, from: number) => number {
  let found = { bytes: NO_BYTES, at: 0 };
  return (bytes, from) => {
    if (found.bytes !== bytes || found.at < from) {
      const at = bytes.indexOf(byte, from);
      found = { bytes, at: at < 0 ? Infinity : at };
    }
    return found.at;
  };
}

function planOf({ dialect: { delimiter }, notation, header, slots, slotCount }: Table): ScanPlan | undefined {
  const decimalMark = hasDecimalComma(notation) ? COMMA : POINT;
  const headerSum = slots.length > 1 ? letterSum(header.join(delimiter)) : -1;
  const digitsAt = [/^\d/, /\d$/].map((edge) => Number(header.some((name) => edge.test(name))));
  const settings = [delimiter.charCodeAt(0), decimalMark, slots.length, headerSum, ...digitsAt];
  return scanPlan('scanCsv', slotCount, [...settings, ...slots], '');
}

/** As the scanner's `mayBeHeader` adds it up: the same for any order, letter case and punctuation. */
function letterSum(text: string): number {
  let sum = 0;
  for (const byte of Buffer.from(text)) if (/[a-z\d]/i.test(String.fromCharCode(byte))) sum += (byte | 0x20) ** 2;
  return Math.min(sum, 2 ** 30);
}
