/** Which windows the event-time line shows, and where. */
import type { NodeStatus } from '../../../shared/api/status.js';
import { levelOf } from '../../../shared/time/minimum.js';

export interface Span {
  start: number;
  end: number;
}

export interface ShownWindow extends Span {
  /** `fired` still takes late records; `expired` is gone. */
  phase: 'open' | 'fired' | 'expired';
  keys: number;
  lane: number;
}

const EXPIRED_SHOWN_MAX = 8;

/** The windows that hold state, and the latest of those in `past` that no longer do. */
export function windowsOf(node: NodeStatus, past: readonly Span[]): ShownWindow[] {
  const held = new Map<string, Omit<ShownWindow, 'lane'>>();
  for (const subtask of node.subtasks) {
    for (const { start, end, keys } of subtask.keyedState?.windows ?? []) {
      const known = held.get(`${start} ${end}`);
      const isOpen = known?.phase === 'open' || levelOf(subtask) < end - 1;
      held.set(`${start} ${end}`, { start, end, phase: isOpen ? 'open' : 'fired', keys: keys + (known?.keys ?? 0) });
    }
  }
  // A window may also be missing because the list is cut short, or because it is a session that has grown.
  const live = [...held.values()];
  const expiredUpTo = Math.min(levelOf(node) + 1, ...live.map(({ end }) => end - 1));
  const expired = [...new Map(past.map((span) => [`${span.start} ${span.end}`, span])).values()]
    .filter((span) => span.end <= expiredUpTo && !live.some((other) => covers(other, span)))
    .filter((span, _, all) => !all.some((other) => other !== span && covers(other, span)))
    .sort((a, b) => a.end - b.end)
    .slice(-EXPIRED_SHOWN_MAX)
    .map(({ start, end }) => ({ start, end, phase: 'expired' as const, keys: 0 }));

  const laneEnds: number[] = [];
  return [...expired, ...live]
    .sort((a, b) => a.start - b.start)
    .map((window) => {
      const free = laneEnds.findIndex((end) => end <= window.start);
      const lane = free === -1 ? laneEnds.length : free;
      laneEnds[lane] = window.end;
      return { ...window, lane };
    });
}

function covers(outer: Span, inner: Span): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

const SECOND = 1000;
const HOUR = 3600 * SECOND;
const TICK_STEPS_MS = [
  ...[1, 10, 100, 500],
  ...[1, 2, 5, 10, 30, 60, 120, 300, 600, 1800].map((seconds) => seconds * SECOND),
  ...[1, 3, 6, 12, 24, 48, 168, 720].map((hours) => hours * HOUR),
];

/** At most `most` round times within the span. */
export function ticksOf({ start, end }: Span, most: number): number[] {
  const step = TICK_STEPS_MS.find((step) => (end - start) / step <= most) ?? Math.ceil((end - start) / most);
  const first = Math.ceil(start / step);
  return Array.from({ length: Math.floor(end / step) - first + 1 }, (_, tick) => (first + tick) * step);
}
