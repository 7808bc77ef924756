/** ISO 8601 text as a point in time, for comparing it. With no offset it is UTC, and with no date it is on 1970-01-01. */
import { clockMs, dateMs, fractionMs, offsetMs } from './civil.js';

const DATE = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](?=.)|$)/i;
const CLOCK = /^(\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?(Z|[+-]\d\d(?::?\d\d)?))?$/i;

/** Whole epoch milliseconds, or NaN if the text is no such time. */
export function isoInstantMs(text: string): number {
  const date = DATE.exec(text);
  const midnightMs = date ? dateMs(Number(date[1]), Number(date[2]), Number(date[3])) : 0;
  if (date?.[0].length === text.length) return midnightMs;
  const clock = CLOCK.exec(text.slice(date?.[0].length));
  if (!clock) return NaN;
  const [, hour, minute, second = 0, fraction, offset = 'Z'] = clock;
  return midnightMs + clockMs(Number(hour), Number(minute), Number(second), fractionMs(fraction)) - offsetMs(offset);
}

/** What such a time has beyond its whole milliseconds, from 0 to 1. */
export function isoPartOfMs(text: string): number {
  return Number(`0.${/[.,]\d{3}(\d+)/.exec(text)?.[1] ?? 0}`);
}
