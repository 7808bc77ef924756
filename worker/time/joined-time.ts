/** A time that is spread over several fields, as one column of text. */
import type { Batch } from '../../shared/batch/batch.js';
import { type Column, valueColumn, valuesOf } from '../../shared/batch/column.js';
import type { TimeSpec } from '../../shared/job/specs.js';
import { monthNumber } from '../../shared/time/civil.js';

/** A spreadsheet writes a date with a clock at midnight. */
const MIDNIGHT = /[T ](?:00?:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$/i;
const CLOCK = /^\d\d?[:.]\d\d/;

/** The time's values as they were written. A record that lacks one of its fields has none. */
export function timeColumn(batch: Batch, { field, format }: TimeSpec): Column {
  if (typeof field === 'string') return batch.column(field);
  const columns = field.map((name) => valuesOf(batch.column(name)));
  const join = format === 'auto' ? joinParts : (texts: string[]): string => texts.join(' ');
  return valueColumn(
    Array.from({ length: batch.length }, (_, row) => {
      const values = columns.map((column) => column[row]);
      if (values.includes(undefined)) return undefined;
      return values.includes(null) ? null : join(values.map(textOf));
    }),
  );
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value.trim() : JSON.stringify(typeof value === 'bigint' ? Number(value) : value);
}

/** A year, month, day, hour, minute and second, or the first few of them; or else a date and what follows it. */
function joinParts(texts: string[]): string {
  const [year = '', month = '', day = '1', hour, minute = '0', second = '0', ...more] = texts;
  if (!/^\d{4}$/.test(year) || !/^(?:\d\d?|[a-z]+)$/i.test(month))
    return [CLOCK.test(month) ? year.replace(MIDNIGHT, '') : year, ...texts.slice(1)].join(' ');
  const date = `${year}-${monthNumber(month) || month}-${day}`;
  if (hour === undefined || !/^\d\d?$/.test(hour)) return [date, ...texts.slice(3)].join(' ');
  const padded = (text: string): string => text.replace(/^\d(?!\d)/, '0$&');
  return [date, `${hour}:${padded(minute)}:${padded(second)}`, ...more].join(' ');
}
