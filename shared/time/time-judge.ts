/**
 * Judges one partition's time column: what its numbers are, the order of its dates, and the year of those without one.
 * Invariant: a reading depends only on the `Judgement` and the value, and only values change the judgement, in their
 * order. So it is the same for any batching, and after a restore.
 */
import { type TimeParts, type WrittenTime, writtenTime } from './civil.js';
import { type DateOrder, OrderTally, patternOf, readAlone, readInOrder } from './date-order.js';
import {
  dayOfYear,
  DAYS_BACK_MAX,
  daysBetween,
  following,
  latestBy,
  withinYear,
  type YearAndDay,
} from './missing-year.js';
import { judgeNumbers, type NumberKind } from './number-times.js';

/** Plain data, which is stored in checkpoints. */
export interface Judgement {
  numbers?: NumberKind | undefined;
  /** Of the dates that have this mark between their parts. */
  dates?: { mark: string; order: DateOrder | 'mixed' } | undefined;
  /** Of the last time that had no year. */
  yearless?: YearAndDay | undefined;
}

/** A judgement, and what was assumed to reach it, in words that follow the field's name. */
export interface Verdict {
  judgement: Judgement;
  doubt?: string | undefined;
}

export interface JudgeContext {
  /** `time.year`. */
  year: string | undefined;
  nowMs(): number;
  warn(doubt: string): void;
}

const MIXED_ORDERS =
  'has dates with the day first and dates with the month first, so those that could be either cannot be trusted. Set time.format to the pattern that is meant';

export function verdictOnNumbers(values: readonly number[]): Verdict {
  const { kind, doubt } = judgeNumbers(values);
  return { judgement: { numbers: kind }, doubt };
}

export function verdictOnOrder(tally: OrderTally, nowMs: number): Verdict {
  const { order, rival } = tally.verdict(nowMs);
  const judgement = order ? { dates: { mark: tally.first.mark!, order } } : {};
  if (order === 'mixed') return { judgement, doubt: MIXED_ORDERS };
  const pattern = (one: DateOrder): string => `"${patternOf(tally.first, one)}"`;
  const read = order ? `is read as ${pattern(order)}` : 'is read with the year last';
  return {
    judgement,
    doubt: rival && `${read}, but ${pattern(rival)} fits too. Set time.format to the pattern that is meant`,
  };
}

export function verdictOnYear(first: YearAndDay): Verdict {
  const doubt = `has no year, and is taken to start in ${first.year}. Set time.year to the year in which it starts`;
  return { judgement: { yearless: first }, doubt };
}

export class TimeJudge {
  judgement: Readonly<Judgement>;
  readonly #context: JudgeContext;

  constructor(context: JudgeContext, saved: Judgement = {}) {
    this.#context = context;
    this.judgement = saved;
  }

  adopt({ judgement, doubt }: Verdict): void {
    this.judgement = { ...this.judgement, ...judgement };
    if (doubt) this.#context.warn(doubt);
  }

  /** For a date of three numbers. */
  inOrder(parts: TimeParts): WrittenTime | string {
    if (!this.judgement.dates) {
      const tally = new OrderTally(parts);
      tally.add(parts);
      this.adopt(verdictOnOrder(tally, this.#context.nowMs()));
    }
    const { dates } = this.judgement;
    if (!dates || dates.mark !== parts.mark || dates.order === 'mixed') return readAlone(parts);
    const written = readInOrder(parts, dates.order);
    if (!Number.isNaN(written.localMs)) return written;

    const alone = readAlone(parts);
    if (typeof alone !== 'string' && Number.isNaN(alone.localMs)) return alone;
    if (typeof alone === 'string' || dates.order === 'yMd')
      return `does not fit "${patternOf(parts, dates.order)}", as the dates before it do; set time.format to the pattern that is meant`;
    this.adopt({ judgement: { dates: { ...dates, order: 'mixed' } }, doubt: MIXED_ORDERS });
    return alone;
  }

  /** For a time that has no year. */
  withYear(parts: TimeParts): WrittenTime | string {
    const day = dayOfYear(parts);
    if (Number.isNaN(day)) return { localMs: NaN, offsetMs: undefined };
    const { year } = this.#context;
    if (!this.judgement.yearless) {
      this.adopt(
        year ? { judgement: { yearless: withinYear(year, day) } } : verdictOnYear(latestBy(this.#context.nowMs(), day)),
      );
    }
    const previous = this.judgement.yearless!;
    const yearless = following(previous, day);
    if (day !== previous.day) {
      const doubt = `has no year, and jumps by months, so the years that it is given may be wrong. Put the records in order of time, or add the year`;
      this.adopt({
        judgement: { yearless },
        doubt: daysBetween(previous, yearless) > DAYS_BACK_MAX ? doubt : undefined,
      });
    }
    const written = writtenTime({ ...parts, year: String(yearless.year) });
    return Number.isNaN(written.localMs)
      ? `does not exist in ${yearless.year}; if that is not its year, set time.year`
      : written;
  }
}
