/** The two special watermarks. Every other one is a whole number of epoch milliseconds between them. */

/** Before the first watermark. The API shows it as `null`. */
export const NO_WATERMARK = -Infinity;

/** The input has ended. It travels alone, in a batch with no records, and no record follows it. */
export const FINAL_WATERMARK = Number.MAX_SAFE_INTEGER;

/** Event times lie within this distance of 1970, which is as far as a `Date` reaches. */
export const EVENT_TIME_MAX_MS = 8.64e15;

export function shownWatermark(watermark: number): number | null {
  return watermark === NO_WATERMARK ? null : watermark;
}
