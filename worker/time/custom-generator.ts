/** A watermark generator that a job brings along. */
import { deserialize, serialize } from 'node:v8';
import type { WatermarkOutput } from '../../shared/job/code.js';
import { EVENT_TIME_MAX_MS, NO_WATERMARK } from '../../shared/time/watermark.js';
import { Misuse } from '../code/node-code.js';
import { checkSavable, earlyCheck } from '../code/user-state.js';
import type { NodeCode } from '../contracts/code.js';
import type { WatermarkGenerator } from './generators.js';

export function createCustomGenerator(code: NodeCode, saved: Uint8Array | undefined): WatermarkGenerator {
  const functions = code.functions.generator!;
  const state: unknown = saved ? deserialize(saved) : code.guard(() => functions.state?.());
  const check = earlyCheck('state');
  let highest = NO_WATERMARK;
  const out: WatermarkOutput = {
    emit(watermarkMs) {
      if (typeof watermarkMs !== 'number' || Number.isNaN(watermarkMs))
        throw new Misuse(`a watermark must be epoch milliseconds, not ${String(watermarkMs)}`);
      // Before its first record, a generator often says "the least number there is".
      if (watermarkMs >= -EVENT_TIME_MAX_MS)
        highest = Math.max(highest, Math.min(Math.floor(watermarkMs), EVENT_TIME_MAX_MS));
    },
  };

  return {
    observe: (batch, current) =>
      code.guard(() => {
        const marks = { rows: [] as number[], values: [] as number[] };
        const records = functions.onEvent ? batch.records() : [];
        for (let row = 0; row < records.length; row++) {
          functions.onEvent!(state, records[row], batch.times![row]!, out);
          if (highest <= current) continue;
          marks.rows.push(row + 1);
          marks.values.push((current = highest));
        }
        check(state);
        return marks;
      }),
    periodic:
      functions.onPeriodicEmit &&
      (() => {
        code.guard(() => functions.onPeriodicEmit!(state, out));
        return highest;
      }),
    save() {
      code.guard(() => checkSavable(state, 'state'));
      return serialize(state);
    },
  };
}
