/** A job's options after checking: defaults filled in, durations in milliseconds. All of it is plain JSON. */

export type FormatSpec =
  | {
      type: 'csv';
      columns?: string[] | undefined;
      types?: Record<string, 'text' | 'number' | 'boolean'> | undefined;
      delimiter?: string | undefined;
      decimal?: '.' | ',' | undefined;
      encoding?: string | undefined;
    }
  | { type: 'json'; encoding?: string | undefined }
  | { type: 'text'; encoding?: string | undefined; plain?: boolean | undefined };

export interface TimeSpec {
  field: string;
  /** `auto`, `millis`, `seconds`, `micros`, `nanos` or a pattern. */
  format: string;
  zone: string;
}

export type WatermarkSpec = (
  | { type: 'bounded' | 'legacy'; delayMs: number }
  | { type: 'punctuated'; delayMs: number; when: string }
  | { type: 'monotonic' | 'none' | 'custom' }
) & {
  intervalMs?: number | undefined;
  idleAfterMs?: number | undefined;
  advanceAfterMs?: number | undefined;
  maxDriftMs?: number | undefined;
  /** Null is `off`. */
  maxFutureMs: number | null;
  strict: boolean;
};

export type WindowSpec =
  | { type: 'tumbling'; sizeMs: number; offsetMs: number }
  | { type: 'sliding'; sizeMs: number; slideMs: number; offsetMs: number }
  | { type: 'session'; gapMs: number }
  | { type: 'calendar'; unit: 'hour' | 'day' | 'week' | 'month'; timeZone: string };

/** `name` is the result's field, and `of` an expression. */
export type AggregateSpec = { name: string } & (
  | { type: 'count' | 'watermark' | 'firing' }
  | { type: 'sum' | 'min' | 'max' | 'avg' | 'first' | 'last' | 'collect' | 'countDistinct'; of: string }
  | { type: 'percentile'; of: string; fraction: number }
);

export type Delivery = 'exactly-once' | 'at-least-once';
