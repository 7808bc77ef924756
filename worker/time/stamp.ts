/** Gives records their event time, and sets aside those whose time cannot be used. */
import { Batch } from '../../shared/batch/batch.js';
import { numberColumn } from '../../shared/batch/column.js';
import { withField } from '../../shared/batch/fields.js';
import type { Marks } from '../../shared/batch/marks.js';
import { type Rejection, type RowFailure, setAside } from '../../shared/batch/rejection.js';
import type { WatermarkMaker } from '../../shared/job/watermark-makers.js';
import { formatDuration } from '../../shared/time/duration.js';
import { SECONDS_LIKE_MAX } from '../../shared/time/number-times.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { ArrivalClock } from './arrival-clock.js';
import { TimeReader } from './event-times.js';
import { createTimeFunction } from './time-function.js';
import type { SavedTracker } from './watermark-tracker.js';

export type Stamp = (batch: Batch, timeReader: TimeReader | undefined) => { kept: Batch; rejected: Rejection[] };

export function createTimeReader(
  { time, watermark }: WatermarkMaker,
  { clock, warn }: SubtaskContext,
  saved: SavedTracker | undefined,
): TimeReader | undefined {
  if (watermark?.type === 'arrival') return undefined;
  // Format 1 read every number as milliseconds, and a column that it began stays so.
  const begun =
    saved && saved.highestTime > -Infinity
      ? ({ numbers: saved.highestTime > SECONDS_LIKE_MAX ? 'epoch' : 'small' } as const)
      : undefined;
  return time && new TimeReader(time, { nowMs: () => clock.nowMs(), warn }, saved?.judgement ?? begun);
}

export function createStamp(node: WatermarkMaker, { clock, code }: SubtaskContext): Stamp {
  const { time } = node;
  const maxFutureMs = node.watermark?.maxFutureMs ?? null;
  const hasFunction = node.type === 'watermark' && node.timeFunction;
  const timeFunction = hasFunction ? createTimeFunction(code.of(node.id)) : undefined;
  // Fields that are joined stay as they were written.
  const replaced = typeof time?.field === 'string' ? time.field : undefined;
  return (records, timeReader) => {
    // Functions further on need the same objects, so they are made once.
    const batch = hasFunction ? Batch.ofRecords(records.records(), records) : records;
    const read = timeFunction ? timeFunction(batch) : timeReader?.read(batch);
    const times = read?.column.values ?? batch.times;
    const unreadable = read?.failures ?? [];
    const future = times && maxFutureMs !== null ? findFuture(times, clock.nowMs(), maxFutureMs) : [];
    // Rejected before the field is replaced, so that they show the time as it was written.
    const { kept, rejected } = setAside(batch.with({ times }), unreadable.concat(future));
    return { kept: replaced === undefined ? kept : withField(kept, replaced, numberColumn(kept.times!)), rejected };
  };
}

export function arrivalStamp(clock: ArrivalClock): Stamp {
  return (batch) => ({ kept: batch.with({ times: new Float64Array(batch.length).fill(clock.nowMs()) }), rejected: [] });
}

function findFuture(times: Float64Array, nowMs: number, maxFutureMs: number): RowFailure[] {
  const failures: RowFailure[] = [];
  const limitMs = nowMs + maxFutureMs;
  for (let row = 0; row < times.length; row++) {
    if (times[row]! > limitMs) failures.push({ row, reason: futureReason(times[row]!, maxFutureMs) });
  }
  return failures;
}

function futureReason(timeMs: number, maxFutureMs: number): string {
  return (
    `the time ${new Date(timeMs).toJSON()} is more than ${formatDuration(maxFutureMs)} ahead of the clock: ` +
    'check time.format and the clock of whatever wrote it, or raise watermark.maxFuture'
  );
}

/** For `strict`: the rows at or behind the watermark that held when they came, and the others. `marks` are complete. */
export function splitLate(
  times: Float64Array,
  before: number,
  marks: Marks,
): { late: Uint32Array; onTime: Uint32Array } {
  const late = new Uint32Array(times.length);
  const onTime = new Uint32Array(times.length);
  let lateCount = 0;
  let watermark = before;
  for (let row = 0, mark = 0; row < times.length; row++) {
    while (mark < marks.rows.length && marks.rows[mark]! <= row) watermark = marks.values[mark++]!;
    if (times[row]! <= watermark) late[lateCount++] = row;
    else onTime[row - lateCount] = row;
  }
  return { late: late.subarray(0, lateCount), onTime: onTime.subarray(0, times.length - lateCount) };
}
