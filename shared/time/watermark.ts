/** The special watermarks. Every other one is a whole number of epoch milliseconds between them. */

/** Before the first watermark. The API shows it as `null`. */
export const NO_WATERMARK = -Infinity;

/** The input has ended. It travels alone, in a batch with no records, and no record follows it. */
export const FINAL_WATERMARK = Number.MAX_SAFE_INTEGER;

/** Event times lie within this distance of 1970, which is as far as a `Date` reaches. */
export const EVENT_TIME_MAX_MS = 8.64e15;

/** Below every event time. A step with an untimed side gets it first, once that side holds nothing back. It goes no further. */
export const LEAST_WATERMARK = -EVENT_TIME_MAX_MS - 2;

/** Above every event time. A step gets it when all its inputs have ended but a table, which may go on for ever. */
export const HIGHEST_WATERMARK = FINAL_WATERMARK - 1;

export function shownWatermark(watermark: number): number | null {
  return watermark === NO_WATERMARK ? null : watermark;
}
