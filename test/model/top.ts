/** A `top` step with one subtask: it sorts all its rows afresh. */
import { BEFORE_TIME, type Element, isEvent, recordsOf, type Row, tableOf } from './stream.js';

export interface TopStep {
  key: string[];
  by: { field: string; order: 'asc' | 'desc'; nulls?: 'first' | 'last' }[];
  limit: number;
  rank?: string;
}

/** The table of an updating ranking. */
export function rankings(step: TopStep, input: readonly Element[]): Row[] {
  const byKey = new Map<string, Row[]>();
  for (const record of recordsOf(tableOf(input))) {
    const name = JSON.stringify(step.key.map((field) => record[field]));
    byKey.set(name, [...(byKey.get(name) ?? []), record]);
  }
  // The sort is stable, so the earlier arrival wins a tie.
  return [...byKey.values()].flatMap((records) =>
    records
      .toSorted((a, b) => step.by.map((by) => compareBy(by, a[by.field], b[by.field])).find(Boolean) ?? 0)
      .slice(0, step.limit)
      .map((record, place) => (step.rank ? { ...record, [step.rank]: place + 1 } : record)),
  );
}

/** With `perWindow`. A row's time is the last instant of its window. */
export function runWindowTop(step: TopStep, input: readonly Element[]) {
  const out: Element[] = [];
  const late: Event[] = [];
  let waiting: Event[] = [];
  let watermark = BEFORE_TIME;
  for (const element of input) {
    if (isEvent(element)) {
      (element.time <= watermark ? late : waiting).push(element);
      continue;
    }
    watermark = element.watermark;
    const times = new Set(waiting.map(({ time }) => time).filter((time) => time <= watermark));
    for (const time of [...times].sort((a, b) => a - b)) {
      const rows = waiting.filter((event) => event.time === time);
      out.push(...rankings(step, rows).map((record) => ({ time, record })));
    }
    waiting = waiting.filter(({ time }) => time > watermark);
    out.push(element);
  }
  return { out, late };
}

function compareBy({ order, nulls }: TopStep['by'][number], a: unknown, b: unknown): number {
  if (nulls && (a === null) !== (b === null)) return (a === null) === (nulls === 'first') ? -1 : 1;
  const [[kindA, valueA], [kindB, valueB]] = [placeOf(a), placeOf(b)];
  const ascending = kindA - kindB || (valueA < valueB ? -1 : valueA > valueB ? 1 : 0);
  return order === 'desc' ? -ascending : ascending;
}

/** Null, booleans, numbers with the text that spells one, and other text. */
function placeOf(value: unknown): [kind: number, within: unknown] {
  if (value === null) return [0, 0];
  if (typeof value === 'boolean') return [1, value];
  if (typeof value === 'number') return [2, value];
  if (/^-?\d+$/.test(value)) return [2, BigInt(value)];
  return /^-?\d+\.\d+$/.test(value) ? [2, Number(value)] : [3, value];
}
