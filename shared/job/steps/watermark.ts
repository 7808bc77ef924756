import * as z from 'zod';
import { quoted } from '../../batch/rejection.js';
import { mergeDemands, NOTHING, WHOLE_RECORDS } from '../demand.js';
import { eventTimeDemand, planEventTime } from '../event-time.js';
import { time, watermark } from '../schema/time.js';
import type { TimeSpec, WatermarkSpec } from '../specs.js';
import { ANY_SUBTASK, defineStep } from './step-kind.js';

export interface WatermarkStepSpec {
  time?: TimeSpec | undefined;
  /** The bundle has a function in place of `time`. */
  timeFunction?: boolean | undefined;
  watermark: WatermarkSpec;
  /** Only under `strandline/testing`: watermarks from upstream raise its own. */
  followsInput?: boolean | undefined;
}

export const watermarkStep = defineStep({
  description: 'Generates watermarks in mid-stream, with one generator for each subtask.',
  sides: ['input'],
  options: {
    watermark,
    time: z
      .union([time, z.literal('function')], { error: 'Must be options such as { field: ts }.' })
      .optional()
      .describe('Where the event time is, if the records have none yet.'),
  },
  isKeyed: false,
  needsCode: ({ time, watermark }) => time === 'function' || watermark.type === 'custom',
  hasLateOutput: () => false,
  needsArrivalOrder: () => false,
  refusesUpdates: () =>
    'A deletion repeats the time of an old row, so it would always be late. Make watermarks before the step that updates.',
  plan({ time, watermark }, { inputs: [input], report }) {
    const spec: WatermarkStepSpec = {
      time: time === 'function' ? undefined : time,
      timeFunction: time === 'function',
      watermark,
    };
    const schema = planEventTime(spec, input.schema, report);
    if (!time && input.untimedFrom) {
      report(
        ['time'],
        `The records from ${quoted(input.untimedFrom)} have no event time. Say where it is, as in time: { field: ts }.`,
      );
    }
    if (watermark.strict) {
      report(
        ['watermark', 'strict'],
        'A watermark step sees records in an order that depends on timing, so it cannot be strict. Put the watermark on the source.',
      );
    }
    return { spec, out: { ...input, schema, untimedFrom: undefined, unmarkedFrom: undefined, strict: false } };
  },
  input: () => ANY_SUBTASK,
  reads: (spec, downstream) =>
    mergeDemands(eventTimeDemand(spec), spec.timeFunction ? WHOLE_RECORDS : NOTHING, downstream),
  watermarks: () => 'own',
  holdsResults: () => false,
  lagMs: () => 0,
  state: null,
  traced: () => 'passes',
});
