/** A job's options after checking: defaults filled in, durations in milliseconds. All of it is plain JSON. */
import type { Tree } from '../expression/tree.js';

export interface TimeSpec {
  /** Of several, the values are joined. Under `time: arrival` there is none. */
  field: string | string[];
  /** `auto`, `millis`, `seconds`, `micros`, `nanos` or a pattern. */
  format: string;
  zone: string;
  /** As `2023` or `2023-12`: where the twelve months start that hold a partition's first time without a year. */
  year?: string | undefined;
}

export type WatermarkSpec = (
  | { type: 'bounded' | 'legacy'; delayMs: number }
  | { type: 'punctuated'; delayMs: number; when: Tree }
  | { type: 'monotonic' | 'none' | 'custom' }
  /** It comes with `time: arrival`: the wall clock − 1. */
  | { type: 'arrival' }
) & {
  intervalMs?: number | undefined;
  idleAfterMs?: number | undefined;
  advanceAfterMs?: number | undefined;
  maxDriftMs?: number | undefined;
  /** Null is `off`. */
  maxFutureMs: number | null;
  strict: boolean;
};

/** Windows that a record belongs to by its time. */
export type WindowSpec =
  | { type: 'tumbling'; sizeMs: number; offsetMs: number }
  | { type: 'sliding'; sizeMs: number; slideMs: number; offsetMs: number }
  | { type: 'cumulative'; sizeMs: number; stepMs: number; offsetMs: number }
  | { type: 'session'; gapMs: number }
  | { type: 'calendar'; unit: 'hour' | 'day' | 'week' | 'month'; timeZone: string };

/** At every `slide`th record of a key, its last `size`. */
export interface CountWindowSpec {
  type: 'count';
  size: number;
  slide: number;
}

export type Delivery = 'exactly-once' | 'at-least-once';
