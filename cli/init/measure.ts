/** Measures a sample's event times, and fits a watermark and a window to them. */
import type { Batch } from '../../shared/batch/batch.js';
import { valuesOf } from '../../shared/batch/column.js';
import { setAside } from '../../shared/batch/rejection.js';
import type { TimeSpec } from '../../shared/job/specs.js';
import { delayToKeep, DISORDER_BUCKETS, measureDisorder } from '../../shared/time/disorder.js';
import { parseDuration } from '../../shared/time/duration.js';
import { TimeSurvey } from '../../shared/time/time-survey.js';
import { TimeReader } from '../../worker/time/event-times.js';
import { timeColumn } from '../../worker/time/joined-time.js';
import type { Sample } from './sample.js';

const WINDOW_SIZES = ['1s', '10s', '1m', '5m', '15m', '1h', '6h', '1d', '7d', '30d'];
const WINDOWS_MAX = 30;
/** A delay waits for the very last stragglers only if that takes no more than so many times as long. */
const STRAGGLER_FACTOR_MAX = 10;

export interface Measured {
  records: number;
  rejected: number;
  firstReason: string | undefined;
  /** What the job will warn of. */
  warnings: Set<string>;
  earliestMs: number;
  latestMs: number;
  /** The share of records that came after one with a later time. */
  outOfOrder: number;
  delayMs: number;
  keepsAll: boolean;
  windowSize: string;
}

/** A reader that has judged these records' times, as the file source does before it reads a file. */
export function surveyedReader(
  time: TimeSpec,
  batches: readonly Batch[],
  warn: (sentence: string) => void,
  writtenAtMs?: number,
): TimeReader {
  const survey = new TimeSurvey(time);
  for (const batch of batches)
    if (!survey.isDone) for (const value of valuesOf(timeColumn(batch, time))) survey.add(value);
  const reader = new TimeReader(time, { nowMs: Date.now, warn });
  reader.adopt(survey.verdict(Date.now(), writtenAtMs));
  return reader;
}

export function measure({ files }: Sample, time: TimeSpec): Measured {
  const warnings = new Set<string>();
  const histogram = new Float64Array(DISORDER_BUCKETS);
  const seen = { records: 0, rejected: 0, earliestMs: Infinity, latestMs: -Infinity };
  let firstReason: string | undefined;
  for (const file of files) {
    // Each file has a watermark of its own.
    let highestMs = -Infinity;
    seen.rejected += file.rejected;
    firstReason ??= file.firstReason;
    const reader = surveyedReader(time, file.batches, (sentence) => warnings.add(sentence), file.modifiedMs);
    for (const batch of file.batches) {
      const { column, failures } = reader.read(batch);
      const times = setAside(batch.with({ times: column.values }), failures).kept.times!;
      highestMs = measureDisorder(histogram, times, highestMs);
      seen.earliestMs = times.reduce((least, ms) => Math.min(least, ms), seen.earliestMs);
      seen.records += times.length;
      seen.rejected += failures.length;
      firstReason ??= failures[0]?.reason;
    }
    seen.latestMs = Math.max(seen.latestMs, highestMs);
  }

  const [forMost, forAll] = [delayToKeep([...histogram], 0.999), delayToKeep([...histogram], 1)];
  const keepsAll = forAll <= STRAGGLER_FACTOR_MAX * Math.max(forMost, 1000);
  const fits = (size: string): boolean => seen.latestMs - seen.earliestMs <= WINDOWS_MAX * parseDuration(size);
  return {
    ...seen,
    firstReason,
    warnings,
    outOfOrder: 1 - histogram[0]! / seen.records,
    delayMs: keepsAll ? forAll : forMost,
    keepsAll,
    windowSize: WINDOW_SIZES.find(fits) ?? WINDOW_SIZES.at(-1)!,
  };
}
