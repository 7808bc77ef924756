/** Dates of three numbers, such as `01/02/24`: the orders that one can be read in, and the one that a column shows. */
import { DAY_MS, type TimeParts, type WrittenTime, writtenTime } from './civil.js';

export type DateOrder = 'dMy' | 'Mdy' | 'yMd';

/** One order is taken to explain a column if the other makes its steps so many times as long. */
const STEP_RATIO_MIN = 10;
/** Less than this share of a column may be slips, which decide nothing. */
const SLIP_SHARE_MAX = 0.1;

/** Its `localMs` is NaN if there is no such date. */
export function readInOrder(parts: TimeParts, order: DateOrder): WrittenTime {
  const { first = '', next, year = '' } = parts;
  if (order === 'dMy') return writtenTime({ ...parts, day: first, month: next });
  if (order === 'Mdy') return writtenTime({ ...parts, month: first, day: next });
  if (first.length !== 2 || year.length !== 2) return { localMs: NaN, offsetMs: undefined };
  return writtenTime({ ...parts, year: first, month: next, day: year });
}

/** In `24-01-05` the year comes first as often as last. */
function yearIsLast({ year = '', mark }: TimeParts): boolean {
  return year.length === 4 || mark !== '-';
}

/** With no column to go by. If it could be two dates, returns why, and the option that settles it. */
export function readAlone(parts: TimeParts): WrittenTime | string {
  const [dayFirst, monthFirst] = [readInOrder(parts, 'dMy'), readInOrder(parts, 'Mdy')];
  if (parts.mark === '.') return dayFirst;
  if (yearIsLast(parts)) {
    if (Number.isNaN(dayFirst.localMs)) return monthFirst;
    if (Number.isNaN(monthFirst.localMs) || dayFirst.localMs === monthFirst.localMs) return dayFirst;
  }
  const which = yearIsLast(parts) ? 'the day or the month' : 'the day, month or year';
  const orders: DateOrder[] = yearIsLast(parts) ? ['dMy', 'Mdy'] : ['dMy', 'Mdy', 'yMd'];
  const choices = orders.map((order) => `"${patternOf(parts, order)}"`);
  return `is ambiguous: ${which} could come first; set time.format to ${choices.join(' or ')}`;
}

export function patternOf(parts: TimeParts, order: DateOrder): string {
  const { mark = '', year = '', gap, hour, minute, second, fraction, half, offset, zoneName } = parts;
  const date = [...order].map((letter) => letter.repeat(letter === 'y' ? year.length : 2)).join(mark);
  const clock = [gap?.replace(/[a-z]+/i, "'$&'"), hour && (half ? 'h' : 'HH'), minute && ':mm', second && ':ss'];
  return [date, ...clock, fraction && '.SSS', half && ' a', offset && ' XXX', zoneName && ' z'].join('');
}

export interface OrderVerdict {
  /** `mixed`: some dates fit only one order, and some only another. */
  order?: DateOrder | 'mixed' | undefined;
  /** Another order that fits every date too. */
  rival?: DateOrder | undefined;
}

/** How well one order reads the dates so far. */
class Fit {
  count = 0;
  latestMs = -Infinity;
  #stepsMs = 0;
  #previousMs = NaN;

  get meanStepMs(): number {
    return this.#stepsMs / (this.count - 1);
  }

  add(ms: number): boolean {
    if (Number.isNaN(ms)) return false;
    if (this.count++ > 0) this.#stepsMs += Math.abs(ms - this.#previousMs);
    this.latestMs = Math.max(this.latestMs, (this.#previousMs = ms));
    return true;
  }
}

/** Weighs a column's dates, each given once for a run of records on the same day. */
export class OrderTally {
  /** Some day has several clock readings, so the column is no list of anniversaries. */
  hasBusyDays = false;
  readonly first: TimeParts;
  readonly #fits = { dMy: new Fit(), Mdy: new Fit(), yMd: new Fit() };
  #count = 0;
  #onlyDayFirst = 0;
  #onlyMonthFirst = 0;
  #startsWithNoDay = 0;

  constructor(first: TimeParts) {
    this.first = first;
  }

  add(parts: TimeParts): void {
    if (parts.mark !== this.first.mark) return;
    const fits = (order: DateOrder): boolean => this.#fits[order].add(readInOrder(parts, order).localMs);
    const [dayFirst, monthFirst, yearFirst] = [fits('dMy'), fits('Mdy'), fits('yMd')];
    if (dayFirst || monthFirst || yearFirst) this.#count++;
    if (dayFirst && !monthFirst) this.#onlyDayFirst++;
    if (monthFirst && !dayFirst) this.#onlyMonthFirst++;
    if (yearFirst && !(Number(parts.first) >= 1 && Number(parts.first) <= 31)) this.#startsWithNoDay++;
  }

  /** The clock only rules a rival out, as one that would put dates in the future. It never changes a reading. */
  verdict(nowMs: number): OrderVerdict {
    const { yMd } = this.#fits;
    const yearLast = this.#yearLastOrder();
    if (this.#count === 0 || yMd.count < this.#count) return { order: yearLast };
    if (this.#startsWithNoDay > SLIP_SHARE_MAX * this.#count) return { order: 'yMd' };

    const others = yearLast === 'dMy' || yearLast === 'Mdy' ? [yearLast] : (['dMy', 'Mdy'] as const);
    const steps = others.map((order) => this.#fits[order].meanStepMs);
    const stepsByDays = steps.every((stepMs) => stepMs > STEP_RATIO_MIN * yMd.meanStepMs);
    if (this.hasBusyDays && stepsByDays) return { order: 'yMd', rival: others[0] };
    const isExplained = steps.every((stepMs) => STEP_RATIO_MIN * stepMs < yMd.meanStepMs);
    if (!yearIsLast(this.first)) return isExplained && this.hasBusyDays ? { order: yearLast, rival: 'yMd' } : {};
    const isRuledOut = isExplained || (this.first.mark === '.' && !stepsByDays) || yMd.latestMs > nowMs + DAY_MS;
    return { order: yearLast, rival: isRuledOut ? undefined : 'yMd' };
  }

  #yearLastOrder(): OrderVerdict['order'] {
    // Between dots the day comes first, unless the whole column says otherwise.
    if (this.first.mark === '.')
      return this.#onlyDayFirst === 0 && this.#onlyMonthFirst > SLIP_SHARE_MAX * this.#count ? 'Mdy' : 'dMy';
    if (this.#onlyDayFirst > 0) return this.#onlyMonthFirst > 0 ? 'mixed' : 'dMy';
    return this.#onlyMonthFirst > 0 ? 'Mdy' : undefined;
  }
}
