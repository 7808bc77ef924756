/** Where windows begin and end. Every kind but sessions lies on a grid that is the same for all keys. */
import type { WindowSpec } from '../job/specs.js';
import { CalendarGrid } from './calendar.js';
import type { Bounds, Grid } from './grid.js';

export type GridSpec = Exclude<WindowSpec, { type: 'session' }>;

export function createGrid(spec: GridSpec): Grid {
  switch (spec.type) {
    case 'tumbling':
      return new EvenGrid(spec.sizeMs, spec.sizeMs, spec.offsetMs);
    case 'sliding':
      return new EvenGrid(spec.sizeMs, spec.slideMs, spec.offsetMs);
    case 'cumulative':
      return new CumulativeGrid(spec.sizeMs, spec.stepMs, spec.offsetMs);
    case 'calendar':
      return new CalendarGrid(spec.unit, spec.timeZone);
  }
}

/** Lists a time's windows, newest first. For a session, that is the one it proposes before any merging. */
export function windowAssigner(spec: WindowSpec): (time: number) => Bounds[] {
  if (spec.type === 'session') return (time) => [{ start: time, end: time + spec.gapMs }];
  const grid = createGrid(spec);
  if (!overlaps(spec)) return (time) => [grid.lastWindowAt(time)];
  return (time) => {
    const windows: Bounds[] = [];
    const last = grid.lastWindowAt(time);
    for (let { end } = last; end > time; end -= grid.stepMs) {
      windows.push({ start: spec.type === 'sliding' ? end - spec.sizeMs : last.start, end });
    }
    return windows;
  };
}

/** Whether a time is in more than one window. */
export function overlaps(spec: WindowSpec): boolean {
  if (spec.type === 'sliding') return spec.slideMs < spec.sizeMs;
  return spec.type === 'cumulative' && spec.stepMs < spec.sizeMs;
}

class EvenGrid implements Grid {
  readonly stepMs: number;
  readonly #sizeMs: number;
  readonly #offsetMs: number;

  constructor(sizeMs: number, slideMs: number, offsetMs: number) {
    this.stepMs = slideMs;
    this.#sizeMs = sizeMs;
    this.#offsetMs = offsetMs;
  }

  firstWindowAt(time: number): Bounds {
    const start = this.#latestStart(time - this.#sizeMs) + this.stepMs;
    return { start, end: start + this.#sizeMs };
  }

  lastWindowAt(time: number): Bounds {
    const start = this.#latestStart(time);
    return { start, end: start + this.#sizeMs };
  }

  /** If the slide does not divide the size, windows end between two starts, and each slide is two panes. */
  paneAt(time: number): Bounds {
    const start = this.#latestStart(time);
    const split = start + (this.#sizeMs % this.stepMs);
    return time < split ? { start, end: split } : { start: split, end: start + this.stepMs };
  }

  #latestStart(time: number): number {
    // Floor, because % would put times before 1970 in the wrong window.
    return Math.floor((time - this.#offsetMs) / this.stepMs) * this.stepMs + this.#offsetMs;
  }
}

/** Time is cut into periods of one size. A period's windows all start with it, and each is a step longer than the last. */
class CumulativeGrid implements Grid {
  readonly stepMs: number;
  readonly #periods: Grid;
  readonly #steps: Grid;

  constructor(sizeMs: number, stepMs: number, offsetMs: number) {
    this.stepMs = stepMs;
    this.#periods = new EvenGrid(sizeMs, sizeMs, offsetMs);
    this.#steps = new EvenGrid(stepMs, stepMs, offsetMs);
  }

  firstWindowAt(time: number): Bounds {
    return { start: this.lastWindowAt(time).start, end: this.paneAt(time).end };
  }

  lastWindowAt(time: number): Bounds {
    return this.#periods.lastWindowAt(time);
  }

  paneAt(time: number): Bounds {
    return this.#steps.lastWindowAt(time);
  }
}
