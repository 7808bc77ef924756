/** Reads event times with a job's own function, for `withEventTime`. */
import type { Batch } from '../../shared/batch/batch.js';
import { type NumberColumn, numberColumn } from '../../shared/batch/column.js';
import { type Evaluated, quoted, type RowFailure } from '../../shared/batch/rejection.js';
import { EVENT_TIME_MAX_MS } from '../../shared/time/watermark.js';
import { checkNotAsync, Misuse } from '../code/node-code.js';
import type { NodeCode } from '../contracts/code.js';

export function createTimeFunction(code: NodeCode): (batch: Batch) => Evaluated<NumberColumn> {
  const timeOf = code.functions.time!;
  return (batch) => {
    const records = batch.records();
    const times = new Float64Array(records.length);
    const failures: RowFailure[] = [];
    for (let row = 0; row < records.length; row++) {
      try {
        times[row] = toEventTime(timeOf(records[row]));
      } catch (error) {
        failures.push({ row, reason: code.reason(error) });
      }
    }
    return { column: numberColumn(times), failures };
  };
}

function toEventTime(given: unknown): number {
  const time = given instanceof Date ? given.getTime() : given;
  if (typeof time === 'number' && Math.abs(time) <= EVENT_TIME_MAX_MS) return Math.floor(time);
  const shown = typeof time === 'number' ? String(time) : quoted(checkNotAsync(time, 'the time function'));
  throw new Misuse(`the time function gave ${shown}, which is neither epoch milliseconds nor a Date`);
}
