/**
 * Judges a time column from its start before any of it is read, where the input can be read twice. `01/02/2024` is then
 * settled by the `13/02/2024` that follows it. The verdict depends only on the values, not on how they are batched.
 */
import { spelledNumber } from '../batch/spelled-number.js';
import type { TimeSpec } from '../job/specs.js';
import type { TimeParts } from './civil.js';
import { OrderTally } from './date-order.js';
import { dayOfYear, daysBetween, following, latestBy, type YearAndDay } from './missing-year.js';
import { dependsOnColumn, NANOS_PER_UNIT } from './number-times.js';
import { partsReader } from './parse-time.js';
import { type Verdict, verdictOnNumbers, verdictOnOrder, verdictOnYear } from './time-judge.js';

/** So many values are enough to tell a column's kind from its slips. */
const VALUES_MIN = 1000;
/** The most that are read for a date that shows the order, or for the last New Year. */
const VALUES_MAX = 5_000_000;
/** A column that starts with so many numbers which can only be milliseconds is that. Fewer may be slips. */
const PLAIN_NUMBERS_MIN = 3;
const DATE_OF_NUMBERS = /^\d\d?[-/.]\d\d?[-/.]\d+\D/;

/** Whether a `time.format` leaves anything to be judged. */
export function dependsOnNeighbours(format: string): boolean {
  return format === 'auto' || !NANOS_PER_UNIT.has(format);
}

export class TimeSurvey {
  /** More values would change nothing. */
  isDone = false;
  readonly #spec: TimeSpec;
  readonly #partsOf: (text: string) => TimeParts | undefined;
  #count = 0;
  #numbers: number[] | undefined;
  readonly #plainNumbers: number[] = [];
  #orders: OrderTally | undefined;
  #hasOrder = false;
  /** With years counted from the first. */
  #yearless: { first: YearAndDay; last: YearAndDay; latest: YearAndDay } | undefined;
  #previous = '';
  #previousDate: string | undefined;

  constructor(spec: TimeSpec) {
    this.#spec = spec;
    this.#partsOf = partsReader(spec.format);
  }

  add(value: unknown): void {
    if (this.isDone) return;
    const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
    if (text !== this.#previous) {
      const number = this.#spec.format === 'auto' ? spelledNumber(text) : undefined;
      if (number === undefined) this.#addText(text);
      else this.#addNumber(number);
    }
    this.#previous = text;
    const needsMore = this.#yearless !== undefined || (this.#orders !== undefined && !this.#hasOrder);
    if (++this.#count >= (needsMore ? VALUES_MAX : VALUES_MIN)) this.isDone = true;
  }

  /** `writtenAtMs` is when the latest value was written, as far as is known. */
  verdict(nowMs: number, writtenAtMs = nowMs): Verdict {
    if (this.#numbers) return verdictOnNumbers([...this.#plainNumbers, ...this.#numbers]);
    if (this.#orders) return verdictOnOrder(this.#orders, nowMs);
    if (!this.#yearless) return { judgement: {} };
    const { first, latest } = this.#yearless;
    return verdictOnYear({ ...first, year: latestBy(Math.min(nowMs, writtenAtMs), latest.day).year - latest.year });
  }

  #addNumber(number: number): void {
    // 0 and -1 often stand for no time at all.
    if (this.#orders || this.#yearless || number === 0 || number === -1) return;
    if (this.#numbers || dependsOnColumn(number)) (this.#numbers ??= []).push(number);
    else this.isDone = this.#plainNumbers.push(number) >= PLAIN_NUMBERS_MIN;
  }

  #addText(text: string): void {
    if (this.#numbers) return;
    if (this.#orders && this.#previousDate && text.startsWith(this.#previousDate)) {
      this.#orders.hasBusyDays = true;
      return;
    }
    const parts = this.#partsOf(text);
    if (!parts) return;
    if (parts.mark && !this.#yearless) this.#addDate(text, parts);
    else if (parts.year === undefined && !this.#orders && !this.#spec.year) this.#addDay(dayOfYear(parts));
    else this.isDone = !this.#orders && !this.#yearless;
  }

  #addDate(text: string, parts: TimeParts): void {
    const orders = (this.#orders ??= new OrderTally(parts));
    orders.add(parts);
    const { order, rival } = orders.verdict(Infinity);
    this.#hasOrder = order !== undefined && rival === undefined;
    this.#previousDate = DATE_OF_NUMBERS.exec(text)?.[0];
  }

  #addDay(day: number): void {
    if (Number.isNaN(day)) return;
    const start = { year: 0, day };
    const yearless = (this.#yearless ??= { first: start, last: start, latest: start });
    yearless.last = following(yearless.last, day);
    // Some logs have their newest line first.
    if (daysBetween(yearless.latest, yearless.last) > 0) yearless.latest = yearless.last;
  }
}
