/**
 * The model states the rules of event time in the plainest code that follows them: one record at a time, every
 * window a list of its records. It takes only types from the engine, so the two cannot share a mistake.
 */

export type Row = Record<string, unknown>;

export interface Event {
  time: number;
  record: Row;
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

/** For comparing as multisets: neither the order of the rows nor that of their fields counts. */
export function inAnyOrder(rows: readonly unknown[]): string[] {
  return rows.map((row) => JSON.stringify(row, withSortedFields)).sort();
}

function withSortedFields(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
