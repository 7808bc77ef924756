/** What is asked of windows whose bounds are the same for all keys. */

/** From `start` up to, but not including, `end`. */
export interface Bounds {
  readonly start: number;
  readonly end: number;
}

export interface Grid {
  /** Roughly how far one window ends after the last. */
  readonly stepMs: number;
  /** Of the windows that cover the time, the one that ends first. */
  firstWindowAt(time: number): Bounds;
  /** Of the windows that cover the time, the one that ends last. */
  lastWindowAt(time: number): Bounds;
  /** The stretch around the time in which no window starts or ends. */
  paneAt(time: number): Bounds;
}
