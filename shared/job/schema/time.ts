/** The `time` and `watermark` options. */
import * as z from 'zod';
import { suggest } from '../../spelling.js';
import { NAMED_TIME_FORMATS, timeFormatProblem } from '../../time/parse-time.js';
import type { TimeSpec, WatermarkSpec } from '../specs.js';
import { checkedText, duration, durationOrOff, expression, names, positiveDuration, refuse, zone } from './options.js';

function formatProblem(format: string): string | undefined {
  if (NAMED_TIME_FORMATS.includes(format)) return undefined;
  const problem = timeFormatProblem(format);
  if (!problem || !/^[a-z]+$/i.test(format) || /yy/i.test(format)) return problem;
  return `"${format}" is neither a time format nor a pattern. ${suggest(format, NAMED_TIME_FORMATS, 'formats')}`;
}

export const time = z
  .strictObject(
    {
      field: names
        .transform((fields) => (fields.length === 1 ? fields[0]! : fields))
        .describe(
          'The field that holds the event time, and becomes epoch milliseconds. Or a list to join, such as [date, time].',
        ),
      format: checkedText(formatProblem)
        .default('auto')
        .describe('auto, millis, seconds, micros, nanos, spreadsheet, or a pattern such as dd.MM.yyyy HH:mm.'),
      zone: zone.default('UTC').describe('The zone of text that has no offset, such as Europe/Berlin.'),
      year: z
        .union([z.int(), z.string().max(100)])
        .transform(String)
        .refine(
          (year) => /^\d{4}(?:-(?:0[1-9]|1[0-2]))?$/.test(year),
          'Must be a year such as 2023, or a month such as 2023-12.',
        )
        .optional()
        .describe('For times without a year: the year in which they start, or the month, as in 2023-12.'),
    },
    { error: ({ input }) => (typeof input === 'string' ? `Write it as { field: ${input.slice(0, 40)} }.` : undefined) },
  )
  .describe("Where a record's event time is.");

export const sourceTime = z
  .union([time, z.literal('arrival')], {
    error: ({ input }) =>
      `Must be "arrival", or options such as { field: ${typeof input === 'string' ? input.slice(0, 40) : 'ts'} }.`,
  })
  .describe('Where a record\'s event time is, or "arrival" for the wall clock as it is read.');

interface Timed<Time> {
  time?: Time | undefined;
  watermark?: WatermarkSpec | undefined;
}

/** A source's `time: arrival` is a time that no field holds, and a watermark of its own kind. */
export function withArrival(source: Timed<TimeSpec | 'arrival'>, context: z.RefinementCtx): Timed<TimeSpec> {
  if (source.time !== 'arrival') return { ...source, time: source.time };
  if (source.watermark)
    refuse(context, 'Under time: arrival the wall clock is the watermark, and no record is late. Remove this.', [
      'watermark',
    ]);
  return {
    ...source,
    time: { field: [], format: 'millis', zone: 'UTC' },
    watermark: { type: 'arrival', maxFutureMs: null, strict: false },
  };
}

const watermarkOptions = z.strictObject({
  interval: positiveDuration
    .optional()
    .describe('Emit this often, as Flink does. Left out, results are those of a watermark after every record.'),
  idleAfter: positiveDuration
    .optional()
    .describe('A partition with nothing to read for this long stops holding others back.'),
  advanceAfter: positiveDuration
    .optional()
    .describe('When the whole source has been quiet this long, its watermark rises with the wall clock.'),
  maxDrift: positiveDuration.optional().describe("A partition this far ahead of the job's slowest is paused."),
  maxFuture: durationOrOff.prefault('1h').describe('A record further ahead of the wall clock is rejected; or "off".'),
  strict: z
    .boolean()
    .default(false)
    .describe("A record at or behind its own partition's watermark goes to <source>.late."),
});

const delay = duration.describe('How far out of order records may be.');

export const watermark = z
  .discriminatedUnion('type', [
    watermarkOptions.extend({ type: z.literal('bounded'), delay }).describe('The highest time seen − delay − 1.'),
    watermarkOptions.extend({ type: z.literal('monotonic') }).describe('The highest time seen − 1.'),
    watermarkOptions.extend({ type: z.literal('legacy'), delay }).describe('The highest time seen − delay.'),
    watermarkOptions
      .extend({
        type: z.literal('punctuated'),
        when: expression.describe('Holds for the records that carry a watermark.'),
        delay: delay.prefault(0),
      })
      .describe('The time − delay of each record for which `when` holds.'),
    watermarkOptions.extend({ type: z.literal('none') }).describe('No watermark until the input ends.'),
    watermarkOptions.extend({ type: z.literal('custom') }).describe("A TypeScript job's own generator."),
  ])
  .transform((options, context): WatermarkSpec => {
    for (const option of ['interval', 'idleAfter', 'advanceAfter'] as const) {
      if (!options.strict || options[option] === undefined) continue;
      refuse(
        context,
        `strict makes results depend on the data alone, and ${option} on the wall clock. Remove one of the two.`,
        ['strict'],
      );
    }
    const common = {
      intervalMs: options.interval,
      idleAfterMs: options.idleAfter,
      advanceAfterMs: options.advanceAfter,
      maxDriftMs: options.maxDrift,
      maxFutureMs: options.maxFuture,
      strict: options.strict,
    };
    switch (options.type) {
      case 'punctuated':
        return { type: options.type, delayMs: options.delay, when: options.when, ...common };
      case 'bounded':
      case 'legacy':
        return { type: options.type, delayMs: options.delay, ...common };
      default:
        return { type: options.type, ...common };
    }
  })
  .describe('How event time advances.');
