import { describeClock, describeSpan, describeTime } from '../../shared/time/describe.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function formatCompact(amount: number): string {
  return compact.format(amount);
}

export function formatAgo(timeMs: number): string {
  const spanMs = Date.now() - timeMs;
  return spanMs < 2000 ? 'just now' : `${describeSpan(Math.round(spanMs / 1000) * 1000)} ago`;
}

/** Lessons count seconds from 1970, where the date is only noise. Just before it, they count backwards. */
function isLessonTime(timeMs: number): boolean {
  return Math.abs(timeMs) < 3_600_000;
}

/** Short enough for a table or a graph. */
export function formatClock(timeMs: number | null): string {
  if (timeMs === null) return 'none';
  if (timeMs === FINAL_WATERMARK) return 'ended';
  return isLessonTime(timeMs) ? `${timeMs / 1000} s` : describeClock(timeMs);
}

export function formatTime(timeMs: number | null): string {
  return timeMs === null || timeMs === FINAL_WATERMARK || isLessonTime(timeMs)
    ? formatClock(timeMs)
    : describeTime(timeMs);
}

export function formatWindow({ start, end }: { start: number; end: number }): string {
  const format = end - start >= 86_400_000 ? formatTime : formatClock;
  return `[${format(start)}, ${format(end)})`;
}
