import type { Stamps } from '../../shared/batch/batch.js';
import type { Marks } from '../../shared/batch/marks.js';

/** A generator's state after each record, from its state before them and every watermark that it made of them. */
export function stampsOf(
  by: string,
  times: Float64Array,
  before: { highestTime: number; watermark: number },
  generated: Marks,
): Stamps {
  const highestTimes = new Float64Array(times.length);
  const watermarks = new Float64Array(times.length);
  let { highestTime, watermark } = before;
  for (let row = 0, mark = 0; row < times.length; row++) {
    while (mark < generated.rows.length && generated.rows[mark]! <= row + 1) watermark = generated.values[mark++]!;
    highestTimes[row] = highestTime = Math.max(highestTime, times[row]!);
    watermarks[row] = watermark;
  }
  return { by, highestTimes, watermarks };
}
