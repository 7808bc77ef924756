/** The `window` option. */
import * as z from 'zod';
import { formatDuration } from '../../time/duration.js';
import { WINDOWS_PER_RECORD_MAX } from '../limits.js';
import type { CountWindowSpec, WindowSpec } from '../specs.js';
import { positiveDuration, refuse, signedDuration, zone } from './options.js';

const size = positiveDuration.describe('How long a window is.');
const offset = signedDuration
  .prefault(0)
  .describe('Shifts the windows from their alignment to 1970 UTC. It may be negative.');
const records = z.int({ error: 'Must be a whole number of records, such as 100.' }).min(1);

const BY_TIME = [
  z.strictObject({ type: z.literal('tumbling'), size, offset }).describe('Windows of one size, end to end.'),
  z
    .strictObject({
      type: z.literal('sliding'),
      size,
      slide: positiveDuration.describe('How often a window starts.'),
      offset,
    })
    .describe('Windows of one size that overlap.'),
  z
    .strictObject({
      type: z.literal('cumulative'),
      size: positiveDuration.describe('How long the longest window is. Then they start anew.'),
      step: positiveDuration.describe('How much longer each window is than the last.'),
      offset,
    })
    .describe('Windows with one start that grow by steps, such as the day so far, every minute.'),
  z
    .strictObject({ type: z.literal('session'), gap: positiveDuration.describe('The silence that ends a session.') })
    .describe('A window for each burst of a key.'),
  z
    .strictObject({
      type: z.literal('calendar'),
      unit: z.enum(['hour', 'day', 'week', 'month']).describe('Weeks start on Monday.'),
      timeZone: zone.default('UTC').describe('Such as Europe/Berlin.'),
    })
    .describe("Windows that follow a time zone's clocks, so a day may have 23 or 25 hours."),
] as const;

const BY_COUNT = z
  .strictObject({
    type: z.literal('count'),
    size: records.describe('How many records a window has.'),
    slide: records.optional().describe('After how many records the next fires. Left out, the size.'),
  })
  .describe("Windows of a key's records as they arrive, whatever their time.");

const DESCRIPTION = 'Which windows a record belongs to.';

/** Windows that go by time. */
export const window = z.discriminatedUnion('type', BY_TIME).transform(timeWindowOf).describe(DESCRIPTION);

/** Those, and count windows. */
export const anyWindow = z
  .discriminatedUnion('type', [...BY_TIME, BY_COUNT])
  .transform((options, context) => (options.type === 'count' ? countWindowOf(options) : timeWindowOf(options, context)))
  .describe(DESCRIPTION);

function countWindowOf({ size, slide = size }: z.output<typeof BY_COUNT>): CountWindowSpec {
  return { type: 'count', size, slide };
}

function timeWindowOf(options: z.output<(typeof BY_TIME)[number]>, context: z.RefinementCtx): WindowSpec {
  if (options.type === 'calendar') return options;
  if (options.type === 'session') return { type: 'session', gapMs: options.gap };
  const { size: sizeMs, offset: offsetMs } = options;
  const [period, periodMs] = options.type === 'sliding' ? ['slide', options.slide] : ['size', sizeMs];
  if (Math.abs(offsetMs) >= periodMs) {
    const same = formatDuration(offsetMs % periodMs);
    refuse(context, `Must be shorter than the ${period}. ${same} gives the same windows.`, ['offset']);
  }
  if (options.type === 'tumbling') return { type: 'tumbling', sizeMs, offsetMs };

  const [option, stepMs] =
    options.type === 'sliding' ? (['slide', options.slide] as const) : (['step', options.step] as const);
  const problem = stepProblem(option, stepMs, sizeMs);
  if (problem) refuse(context, problem, [option]);
  return options.type === 'sliding'
    ? { type: 'sliding', sizeMs, slideMs: stepMs, offsetMs }
    : { type: 'cumulative', sizeMs, stepMs, offsetMs };
}

function stepProblem(option: 'slide' | 'step', stepMs: number, sizeMs: number): string | undefined {
  if (stepMs > sizeMs) {
    const harm = option === 'slide' ? 'let records fall between windows' : 'make no window';
    return `A ${option} above the size would ${harm}. Use ${formatDuration(sizeMs)} or less.`;
  }
  const count = Math.ceil(sizeMs / stepMs);
  if (count > WINDOWS_PER_RECORD_MAX) {
    const cost = `Each record would be in ${option === 'step' ? 'up to ' : ''}${count} windows (size ÷ ${option}), and the limit is ${WINDOWS_PER_RECORD_MAX}.`;
    return `${cost} Use a ${option} of ${formatDuration(Math.ceil(sizeMs / WINDOWS_PER_RECORD_MAX))} or more.`;
  }
  if (option === 'slide' || sizeMs % stepMs === 0) return undefined;
  return `The size must be a whole number of steps. Use a step that divides it, or a size of ${formatDuration(count * stepMs)}.`;
}
