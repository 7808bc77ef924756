/** Which windows an event time belongs to. */
import type { WindowSpec } from '../../shared/job/specs.js';

export interface Bounds {
  start: number;
  end: number;
}

type Calendar = WindowSpec & { type: 'calendar' };

/** Newest first. For a session, the window that the record proposes before any merging. */
export function windowsOf(window: WindowSpec, time: number): Bounds[] {
  switch (window.type) {
    case 'tumbling':
      return slidingWindows(time, window.sizeMs, window.sizeMs, window.offsetMs);
    case 'sliding':
      return slidingWindows(time, window.sizeMs, window.slideMs, window.offsetMs);
    case 'cumulative': {
      const { start, end } = slidingWindows(time, window.sizeMs, window.sizeMs, window.offsetMs)[0]!;
      const ends = Array.from({ length: window.sizeMs / window.stepMs }, (_, steps) => end - steps * window.stepMs);
      return ends.filter((end) => end > time).map((end) => ({ start, end }));
    }
    case 'session':
      return [{ start: time, end: time + window.gapMs }];
    case 'calendar':
      return [calendarWindow(window, time)];
  }
}

function slidingWindows(time: number, size: number, slide: number, offset: number): Bounds[] {
  const sinceNewestStart = (((time - offset) % slide) + slide) % slide;
  const windows = [];
  for (let start = time - sinceNewestStart; start + size > time; start -= slide) {
    windows.push({ start, end: start + size });
  }
  return windows;
}

/** Since 1980 every zone's offset has been a multiple of this, so the model is right from then on. */
const QUARTER_HOUR_MS = 15 * 60_000;
const DAY_MS = 86_400_000;

/** Walks both ways for as long as the wall clock shows the same hour, day, week or month. */
function calendarWindow(calendar: Calendar, time: number): Bounds {
  let start = Math.floor(time / QUARTER_HOUR_MS) * QUARTER_HOUR_MS;
  let end = start;
  const period = periodAt(calendar, start);
  while (periodAt(calendar, start - QUARTER_HOUR_MS) === period) start -= QUARTER_HOUR_MS;
  while (periodAt(calendar, end) === period) end += QUARTER_HOUR_MS;
  return { start, end };
}

function periodAt({ unit, timeZone }: Calendar, time: number): number | string {
  const local = wallClock(timeZone, time);
  const day = Math.floor(local / DAY_MS);
  switch (unit) {
    case 'hour':
      // The hour that is repeated in autumn is two windows, told apart by their offsets.
      return `${Math.floor(local / 3_600_000)} ${local - time}`;
    case 'day':
      return day;
    case 'week':
      // Day 0 was a Thursday.
      return Math.floor((day + 3) / 7);
    case 'month':
      return new Date(local).getUTCMonth();
  }
}

const zones = new Map<string, { format: Intl.DateTimeFormat; known: Map<number, number> }>();

/** What a clock in the zone shows, written as if it were UTC. */
function wallClock(timeZone: string, time: number): number {
  if (!zones.has(timeZone)) {
    // Swedish writes dates as ISO 8601 does.
    const format = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
    zones.set(timeZone, { format, known: new Map() });
  }
  const { format, known } = zones.get(timeZone)!;
  if (!known.has(time)) known.set(time, Date.parse(`${format.format(time).replace(' ', 'T')}Z`));
  return known.get(time)!;
}
