/** Turns a zone's clock readings into epoch milliseconds, and back. `Intl` is slow, so it is asked about each day only once. */
import { clockMs, dateMs, DAY_MS, OFFSET_PATTERN, offsetMs } from './civil.js';

/** Enough for the birthdays of everyone alive. */
const CACHED_DAYS_MAX = 50_000;
const FIXED_OFFSET = new RegExp(`^(?:${OFFSET_PATTERN})$`, 'i');

/** A reading that occurs twice is the earlier one, and one that is skipped moves forward, as in `java.time`. */
export interface Zone {
  toEpochMs(localMs: number): number;
  /** Whether its clocks showed this reading while they had this offset. */
  shows(localMs: number, offsetMs: number): boolean;
  /** How far its clocks are ahead of UTC. */
  offsetAt(epochMs: number): number;
}

/** Readings before `changesAt` have the offset `before`. No zone changes twice within three days. */
interface DayOffsets {
  before: number;
  after: number;
  changesAt: number;
}

const namedZones = new Map<string, Zone>();

/** From a name such as `Europe/Berlin` or an offset such as `+02:00`; undefined if it is neither. */
export function findZone(name: string): Zone | undefined {
  if (FIXED_OFFSET.test(name)) {
    const offset = offsetMs(name);
    if (Number.isNaN(offset)) return undefined;
    return { toEpochMs: (localMs) => localMs - offset, shows: (_, other) => other === offset, offsetAt: () => offset };
  }
  try {
    // Each partition has a parser of its own, and they share what was learnt.
    const key = name.toLowerCase();
    if (!namedZones.has(key)) namedZones.set(key, new NamedZone(name));
    return namedZones.get(key);
  } catch {
    return undefined;
  }
}

class NamedZone implements Zone {
  readonly #format: Intl.DateTimeFormat;
  readonly #days = new Map<number, DayOffsets>();

  constructor(timeZone: string) {
    const n = 'numeric';
    const parts = { year: n, month: n, day: n, hour: n, minute: n, second: n } as const;
    this.#format = new Intl.DateTimeFormat('en-US', { timeZone, hourCycle: 'h23', ...parts });
  }

  toEpochMs(localMs: number): number {
    if (Number.isNaN(localMs)) return NaN;
    const offsets = this.#offsetsAround(localMs);
    return localMs - (localMs < offsets.changesAt ? offsets.before : offsets.after);
  }

  shows(localMs: number, offsetMs: number): boolean {
    return offsetMs === this.offsetAt(localMs - offsetMs);
  }

  offsetAt(epochMs: number): number {
    const { before, after, changesAt } = this.#offsetsAround(epochMs);
    return epochMs < changesAt - Math.max(before, after) ? before : after;
  }

  /** They hold from the day before to the day after, and so for a reading and a point in time alike. */
  #offsetsAround(ms: number): DayOffsets {
    const day = Math.floor(ms / DAY_MS);
    return this.#days.get(day) ?? this.#learn(day);
  }

  #learn(day: number): DayOffsets {
    let early = (day - 1) * DAY_MS;
    let late = (day + 2) * DAY_MS;
    const before = this.#askOffsetAt(early);
    const after = this.#askOffsetAt(late);
    while (before !== after && late - early > 1000) {
      const middle = early + Math.floor((late - early) / 2000) * 1000;
      if (this.#askOffsetAt(middle) === before) early = middle;
      else late = middle;
    }
    const offsets = { before, after, changesAt: late + Math.max(before, after) };
    if (this.#days.size >= CACHED_DAYS_MAX) this.#days.clear();
    this.#days.set(day, offsets);
    return offsets;
  }

  #askOffsetAt(epochMs: number): number {
    // No zone changed before 1800, and `Intl` counts the years before 1 backwards.
    const atMs = Math.max(Math.floor(epochMs / 1000) * 1000, dateMs(1800, 1, 1));
    const [month, day, year, hour, minute, second] = this.#format.format(atMs).match(/\d+/g)!.map(Number);
    return dateMs(year!, month!, day!) + clockMs(hour!, minute!, second!, 0) - atMs;
  }
}
