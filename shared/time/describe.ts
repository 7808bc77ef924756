/** Times as they appear in sentences and tables. Always UTC, so that every machine says the same. */
import { EVENT_TIME_MAX_MS, HIGHEST_WATERMARK } from './watermark.js';

/** `2018-10-01 02:11:33`, with milliseconds only if there are any. */
export function describeTime(timeMs: number): string {
  if (timeMs >= HIGHEST_WATERMARK) return 'the end of time';
  if (!(Math.abs(timeMs) <= EVENT_TIME_MAX_MS)) return String(timeMs);
  const iso = new Date(timeMs).toISOString();
  return iso.replace('T', ' ').replace(/(\.000)?Z$/, '');
}

/** The time of day alone. */
export function describeClock(timeMs: number): string {
  return Math.abs(timeMs) <= EVENT_TIME_MAX_MS ? describeTime(timeMs).split(' ')[1]! : describeTime(timeMs);
}

/** `[2018-10-01 02:11:30, 02:11:33)`: the end repeats the date only if it differs. */
export function describeWindow({ start, end }: { start: number; end: number }): string {
  const [from, to] = [describeTime(start), describeTime(end)];
  return `[${from}, ${from.split(' ')[0] === to.split(' ')[0] ? describeClock(end) : to})`;
}

const UNITS: [name: string, ms: number][] = [
  ['y', 365.25 * 86_400_000],
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
];

/** A length of time, rounded for reading: `250 ms`, `13 s`, `2.5 h`. */
export function describeSpan(spanMs: number): string {
  const [name, ms] = UNITS.find(([, ms]) => Math.abs(spanMs) >= ms) ?? ['ms', 1];
  const amount = spanMs / ms;
  return `${Math.abs(amount) < 10 ? Number(amount.toFixed(1)) : Math.round(amount)} ${name}`;
}
