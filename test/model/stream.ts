/**
 * The model states the rules of event time in the plainest code that follows them: one record at a time, every
 * window a list of its records. It takes only types from the engine, so the two cannot share a mistake.
 */

export type Row = Record<string, unknown>;

export interface Event {
  time: number;
  record: Row;
  /** In an updating stream: it takes back an equal row. */
  deletes?: boolean;
  /** For a step with two inputs: 1 if it comes on the second. */
  side?: number;
}

export interface Watermark {
  watermark: number;
}

/** A stream is a list of these, in order of arrival. */
export type Element = Event | Watermark;

export const BEFORE_TIME = -Infinity;
export const END_OF_TIME = Number.MAX_SAFE_INTEGER;

export function isEvent(element: Element): element is Event {
  return 'record' in element;
}

export function eventsOf(stream: readonly Element[]): Event[] {
  return stream.filter(isEvent);
}

export function recordsOf(stream: readonly Element[]): Row[] {
  return eventsOf(stream).map((event) => event.record);
}

/** The stream, followed by the end of its input. */
export function ended(stream: readonly Element[]): Element[] {
  return [...stream, { watermark: END_OF_TIME }];
}

/** The rows that an updating stream adds up to, in order of arrival. It throws at a deletion of a row that is not there. */
export function tableOf(stream: readonly Element[]): Event[] {
  const table: { text: string; event: Event }[] = [];
  for (const event of eventsOf(stream)) {
    const text = JSON.stringify(event.record, withSortedFields);
    const at = event.deletes ? table.findIndex((row) => row.text === text) : table.push({ text, event });
    if (at < 0) throw new Error(`${text} is deleted, and is not in the table`);
    if (event.deletes) table.splice(at, 1);
  }
  return table.map(({ event }) => event);
}

/** For comparing as multisets: neither the order of the rows nor that of their fields counts. */
export function inAnyOrder(rows: readonly unknown[]): string[] {
  return rows.map((row) => JSON.stringify(row, withSortedFields)).sort();
}

function withSortedFields(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
