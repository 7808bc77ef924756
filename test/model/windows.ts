/** A window step with one subtask. */
import type { CountWindowSpec, WindowSpec } from '../../shared/job/specs.js';
import { aggregate, type Firing, type ModelAggregate } from './aggregates.js';
import { type Bounds, windowsOf } from './bounds.js';
import { BEFORE_TIME, type Element, END_OF_TIME, type Event, isEvent } from './stream.js';

export interface WindowStep<Window = WindowSpec> {
  key: string[];
  window: Window;
  allowedLatenessMs: number;
  aggregates: ModelAggregate[];
  lagMs?: number;
  earlyMs?: number;
  updates?: boolean;
}

/** In an input: the wall clock says that early firings are due. */
export const EARLY = 'early';

export interface WindowOutput {
  /** Results and watermarks. The order of results with the same time is not part of the rules. */
  out: Element[];
  late: Event[];
}

interface OpenWindow extends Bounds {
  /** The values of the key's fields, as JSON. */
  key: string;
  events: (Event & { arrival: number })[];
  hasChanged: boolean;
  /** The last results of it, or of the sessions that have merged into it. */
  sent: Event[];
}

/** Windows still open when `input` runs out stay unfired; pass `ended(input)` to fire them. */
export function runWindows(step: WindowStep, input: readonly (Element | typeof EARLY)[]): WindowOutput {
  const out: Element[] = [];
  const late: Event[] = [];
  let open: OpenWindow[] = [];
  let watermark = BEFORE_TIME;

  const isDue = ({ end }: Bounds) => watermark >= end - 1;
  const isExpired = ({ end }: Bounds) => watermark >= end - 1 + step.allowedLatenessMs;

  function fire(window: OpenWindow, kind: Firing['kind']) {
    const { key, start, end, events, sent } = window;
    const record = Object.fromEntries([
      ...step.key.map((field, index) => [field, JSON.parse(key)[index]]),
      ['windowStart', start],
      ['windowEnd', end],
      ...step.aggregates.map((spec) => [spec.name, aggregate(spec, events, { watermark, kind })]),
    ]);
    if (step.updates) out.push(...sent.map((result) => ({ ...result, deletes: true })));
    out.push({ time: end - 1, record });
    Object.assign(window, { hasChanged: false, sent: [out.at(-1)] });
  }

  function joins(window: OpenWindow, { start, end }: Bounds) {
    if (step.window.type === 'session') return window.start <= end && start <= window.end;
    return window.start === start && window.end === end;
  }

  function onEvent(event: Event, arrival: number) {
    const key = JSON.stringify(step.key.map((field) => event.record[field] ?? null));
    let taken = false;
    const windows = windowsOf(step.window, event.time);
    // So that the last result is the latest total.
    if (step.window.type === 'cumulative') windows.reverse();
    for (const bounds of windows) {
      const joined = open.filter((window) => window.key === key && joins(window, bounds));
      const window = {
        key,
        start: Math.min(bounds.start, ...joined.map(({ start }) => start)),
        end: Math.max(bounds.end, ...joined.map(({ end }) => end)),
        events: [...joined.flatMap(({ events }) => events), { ...event, arrival }].sort(
          (a, b) => a.arrival - b.arrival,
        ),
        hasChanged: true,
        sent: joined.flatMap(({ sent }) => sent).sort((a, b) => a.time - b.time),
      };
      if (isExpired(window)) continue;
      taken = true;
      open = [...open.filter((other) => !joined.includes(other)), window];
      if (isDue(window)) fire(window, 'late');
    }
    if (!taken) late.push(event);
  }

  function onWatermark(next: number) {
    if (next <= watermark) return;
    const waiting = open.filter((window) => !isDue(window));
    watermark = next;
    for (const window of waiting.filter(isDue).sort((a, b) => a.end - b.end)) fire(window, 'on-time');
    open = open.filter((window) => !isExpired(window));
    out.push({ watermark });
  }

  function onClock() {
    const changed = open.filter((window) => window.hasChanged && !isDue(window));
    for (const window of changed.sort((a, b) => a.end - b.end)) fire(window, 'early');
  }

  input.forEach((element, arrival) => {
    if (element === EARLY) onClock();
    else if (isEvent(element)) onEvent(element, arrival);
    else onWatermark(element.watermark === END_OF_TIME ? END_OF_TIME : element.watermark - (step.lagMs ?? 0));
  });
  return { out, late };
}

/** Results have no time. At the end of the input, the window that would have fired next does so with what it has. */
export function runCountWindows(step: WindowStep<CountWindowSpec>, input: readonly Element[]): Element[] {
  const { size, slide } = step.window;
  const out: Element[] = [];
  const byKey = new Map<string, Event[]>();
  let watermark = BEFORE_TIME;

  function fire(key: string, all: Event[]) {
    const events = all.slice(Math.max(0, Math.ceil(all.length / slide) * slide - size));
    const record = Object.fromEntries([
      ...step.key.map((field, index) => [field, JSON.parse(key)[index]]),
      ...step.aggregates.map((spec) => [spec.name, aggregate(spec, events, { watermark, kind: 'on-time' })]),
    ]);
    if (events.length > 0) out.push({ time: NaN, record });
  }

  for (const element of input) {
    if (isEvent(element)) {
      const key = JSON.stringify(step.key.map((field) => element.record[field] ?? null));
      byKey.set(key, [...(byKey.get(key) ?? []), element]);
      if (byKey.get(key)!.length % slide === 0) fire(key, byKey.get(key)!);
      continue;
    }
    watermark = element.watermark;
    if (watermark === END_OF_TIME) for (const [key, all] of byKey) if (all.length % slide !== 0) fire(key, all);
    out.push(element);
  }
  return out;
}
