/** Hours, days, weeks and months as the clocks of one zone show them. They never overlap and leave no gap. */
import { assert } from '../assert.js';
import type { WindowSpec } from '../job/specs.js';
import { DAY_MS } from './civil.js';
import type { Bounds, Grid } from './grid.js';
import { findZone, type Zone } from './zone.js';

type Unit = Extract<WindowSpec, { type: 'calendar' }>['unit'];

const HOUR_MS = 3_600_000;
const USUAL_LENGTH_MS: Record<Unit, number> = { hour: HOUR_MS, day: DAY_MS, week: 7 * DAY_MS, month: 30 * DAY_MS };
const MONDAY_BEFORE_1970_MS = -3 * DAY_MS;

/** Dates and weekdays repeat every 400 years, which gives windows to times whose neighbours no `Date` can hold. */
const CYCLE_MS = 146_097 * DAY_MS;
const DATE_SAFE_MS = 8.6e15;

/** Seven years of hours. On reaching it, the cache starts again. */
const CACHED_STEPS_MAX = 65_536;

export class CalendarGrid implements Grid {
  readonly stepMs: number;
  readonly #unit: Unit;
  readonly #zone: Zone;
  /** By `time / stepMs`. Asking the zone is far too slow to do for each record. */
  readonly #known = new Map<number, Bounds[]>();

  constructor(unit: Unit, timeZone: string) {
    const zone = findZone(timeZone);
    assert(zone, `the plan has the unknown time zone ${timeZone}`);
    this.stepMs = USUAL_LENGTH_MS[unit];
    this.#unit = unit;
    this.#zone = zone;
  }

  firstWindowAt(time: number): Bounds {
    return this.paneAt(time);
  }

  lastWindowAt(time: number): Bounds {
    return this.paneAt(time);
  }

  paneAt(time: number): Bounds {
    const step = Math.floor(time / this.stepMs);
    const known = this.#known.get(step) ?? [];
    for (const window of known) if (window.start <= time && time < window.end) return window;

    const shift = Math.abs(time) < DATE_SAFE_MS ? 0 : Math.ceil((Math.abs(time) - DATE_SAFE_MS) / CYCLE_MS) * CYCLE_MS;
    const near = time - Math.sign(time) * shift;
    const { start, end } = this.#unit === 'hour' ? this.#hourAt(near) : this.#daysAt(near);
    const window = { start: start + (time - near), end: end + (time - near) };
    if (this.#known.size >= CACHED_STEPS_MAX) this.#known.clear();
    this.#known.set(step, [...known, window]);
    return window;
  }

  /** A change of the clocks ends an hour too. So the repeated hour is two windows, and none is longer than an hour. */
  #hourAt(time: number): Bounds {
    const offset = this.#zone.offsetAt(time);
    const start = Math.floor((time + offset) / HOUR_MS) * HOUR_MS - offset;
    return {
      start: this.#furthestWith(offset, time, start),
      end: this.#furthestWith(offset, time, start + HOUR_MS - 1) + 1,
    };
  }

  /** Going from `inside` as far as `limit`, the last millisecond that still has the offset. */
  #furthestWith(offset: number, inside: number, limit: number): number {
    if (this.#zone.offsetAt(limit) === offset) return limit;
    let outside = limit;
    while (Math.abs(outside - inside) > 1) {
      const middle = inside + Math.trunc((outside - inside) / 2);
      if (this.#zone.offsetAt(middle) === offset) inside = middle;
      else outside = middle;
    }
    return inside;
  }

  /** A day starts when its date first shows, even if the clocks skip its midnight or then go back across it. */
  #daysAt(time: number): Bounds {
    const local = time + this.#zone.offsetAt(time);
    const startOf = (periodsLater: number): number => this.#firstShowing(this.#midnight(local, periodsLater));
    const end = startOf(1);
    return time < end ? { start: startOf(0), end } : { start: end, end: startOf(2) };
  }

  #firstShowing(local: number): number {
    const time = this.#zone.toEpochMs(local);
    const offset = this.#zone.offsetAt(time);
    return time + offset === local ? time : this.#furthestWith(offset, time, local - offset);
  }

  /** The reading at which a period starts, counting from the one that `local` is in. */
  #midnight(local: number, periodsLater: number): number {
    if (this.#unit !== 'month') {
      const period = Math.floor((local - MONDAY_BEFORE_1970_MS) / this.stepMs) + periodsLater;
      return period * this.stepMs + MONDAY_BEFORE_1970_MS;
    }
    const date = new Date(Math.floor(local / DAY_MS) * DAY_MS);
    return date.setUTCMonth(date.getUTCMonth() + periodsLater, 1);
  }
}
