/**
 * A histogram of how far records were behind the highest time before them, and the advice that follows from it.
 * Buckets are exact below 16 ms, and from there eight to each doubling, so advice errs high by an eighth at most.
 */
import { formatDuration } from './duration.js';

/** Enough for any two event times. */
export const DISORDER_BUCKETS = 8 * 53;

/** Counts each record into `histogram`, and returns the new highest time. */
export function measureDisorder(histogram: Float64Array, times: Float64Array, highestBefore: number): number {
  let highest = highestBefore;
  for (let row = 0; row < times.length; row++) {
    const time = times[row]!;
    if (time > highest) highest = time;
    histogram[bucketOf(highest - time)]!++;
  }
  return highest;
}

function bucketOf(behindMs: number): number {
  if (behindMs >= 2 ** 31) return 8 * 24 + bucketOf(Math.floor(behindMs / 2 ** 24));
  const shift = 28 - Math.clz32(behindMs | 8);
  return 8 * shift + (behindMs >> shift);
}

function mostBehindMs(bucket: number): number {
  const shift = Math.max(0, (bucket >> 3) - 1);
  return (bucket - 8 * shift + 1) * 2 ** shift - 1;
}

const total = (histogram: readonly number[]): number => histogram.reduce((sum, count) => sum + count, 0);

/** A round `delay` under which at least `share` of the records would have been ahead of the watermark. */
export function delayToKeep(histogram: readonly number[], share: number): number {
  let missing = Math.ceil(total(histogram) * share);
  const bucket = histogram.findIndex((count) => (missing -= count) <= 0);
  return roundUpDuration(mostBehindMs(Math.max(0, bucket)));
}

export function roundUpDuration(durationMs: number): number {
  const unitMs = [86_400_000, 3_600_000, 60_000, 1000, 100].find((unit) => durationMs >= 2 * unit) ?? 1;
  return Math.ceil(durationMs / unitMs) * unitMs;
}

/** "A delay of 12s would have kept 99.9%; yours is 5s and lost 3.1%." Undefined if a longer delay would not help. */
export function delayAdvice(
  histogram: readonly number[],
  actual: { delayMs: number; late: number },
): string | undefined {
  const records = total(histogram);
  if (actual.late === 0 || records === 0) return undefined;
  const lostShare = Math.min(1, actual.late / records);
  const aimForAll = lostShare <= 0.001 || delayToKeep(histogram, 1) === delayToKeep(histogram, 0.999);
  const delayMs = delayToKeep(histogram, aimForAll ? 1 : 0.999);
  if (delayMs <= actual.delayMs) return undefined;
  const lost = lostShare < 0.001 ? 'under 0.1%' : `${(lostShare * 100).toFixed(1)}%`;
  const kept = aimForAll ? 'every record' : '99.9%';
  return `A delay of ${formatDuration(delayMs)} would have kept ${kept}; yours is ${formatDuration(actual.delayMs)} and lost ${lost}.`;
}
