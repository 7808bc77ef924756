/** A window step with one subtask. */
import type { StepNode } from '../../shared/job/steps/kinds.js';
import { aggregate, type Firing, type ModelAggregate } from './aggregates.js';
import { type Bounds, windowsOf } from './bounds.js';
import { BEFORE_TIME, type Element, END_OF_TIME, type Event, isEvent } from './stream.js';

export type WindowStep = Pick<StepNode<'window'>, 'key' | 'window' | 'allowedLatenessMs'> & {
  aggregates: ModelAggregate[];
  lagMs?: number;
};

export interface WindowOutput {
  /** Results and watermarks. The order of results with the same time is not part of the rules. */
  out: Element[];
  late: Event[];
}

interface OpenWindow extends Bounds {
  /** The values of the key's fields, as JSON. */
  key: string;
  events: (Event & { arrival: number })[];
}

/** Windows still open when `input` runs out stay unfired; pass `ended(input)` to fire them. */
export function runWindows(step: WindowStep, input: readonly Element[]): WindowOutput {
  const out: Element[] = [];
  const late: Event[] = [];
  let open: OpenWindow[] = [];
  let watermark = BEFORE_TIME;

  const isDue = ({ end }: Bounds) => watermark >= end - 1;
  const isExpired = ({ end }: Bounds) => watermark >= end - 1 + step.allowedLatenessMs;

  function fire({ key, start, end, events }: OpenWindow, kind: Firing['kind']) {
    const record = Object.fromEntries([
      ...step.key.map((field, index) => [field, JSON.parse(key)[index]]),
      ['windowStart', start],
      ['windowEnd', end],
      ...step.aggregates.map((spec) => [spec.name, aggregate(spec, events, { watermark, kind })]),
    ]);
    out.push({ time: end - 1, record });
  }

  function joins(window: OpenWindow, { start, end }: Bounds) {
    if (step.window.type === 'session') return window.start <= end && start <= window.end;
    return window.start === start;
  }

  function onEvent(event: Event, arrival: number) {
    const key = JSON.stringify(step.key.map((field) => event.record[field] ?? null));
    let taken = false;
    for (const bounds of windowsOf(step.window, event.time)) {
      const joined = open.filter((window) => window.key === key && joins(window, bounds));
      const window = {
        key,
        start: Math.min(bounds.start, ...joined.map(({ start }) => start)),
        end: Math.max(bounds.end, ...joined.map(({ end }) => end)),
        events: [...joined.flatMap(({ events }) => events), { ...event, arrival }].sort(
          (a, b) => a.arrival - b.arrival,
        ),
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

  input.forEach((element, arrival) => {
    if (isEvent(element)) onEvent(element, arrival);
    else onWatermark(element.watermark === END_OF_TIME ? END_OF_TIME : element.watermark - (step.lagMs ?? 0));
  });
  return { out, late };
}
