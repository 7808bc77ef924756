/** The `window` and `aggregates` options. */
import * as z from 'zod';
import { quoted } from '../../batch/rejection.js';
import { parseCall, parseExpression } from '../../expression/syntax.js';
import { suggest } from '../../spelling.js';
import { formatDuration } from '../../time/duration.js';
import { WINDOWS_PER_RECORD_MAX } from '../limits.js';
import type { AggregateSpec, WindowSpec } from '../specs.js';
import { fieldName, positiveDuration, reading, refuse, signedDuration, zone } from './options.js';

const size = positiveDuration.describe('How long a window is.');
const offset = signedDuration
  .prefault(0)
  .describe('Shifts the windows from their alignment to 1970 UTC. It may be negative.');

export const window = z
  .discriminatedUnion('type', [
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
      .strictObject({ type: z.literal('session'), gap: positiveDuration.describe('The silence that ends a session.') })
      .describe('A window for each burst of a key.'),
    z
      .strictObject({
        type: z.literal('calendar'),
        unit: z.enum(['hour', 'day', 'week', 'month']).describe('Weeks start on Monday.'),
        timeZone: zone.default('UTC').describe('Such as Europe/Berlin.'),
      })
      .describe("Windows that follow a time zone's clocks, so a day may have 23 or 25 hours."),
  ])
  .transform((options, context): WindowSpec => {
    if (options.type === 'calendar') return options;
    if (options.type === 'session') return { type: 'session', gapMs: options.gap };
    const { size: sizeMs, offset: offsetMs } = options;
    const [step, stepMs] = options.type === 'sliding' ? ['slide', options.slide] : ['size', sizeMs];
    if (Math.abs(offsetMs) >= stepMs) {
      refuse(
        context,
        `Must be shorter than the ${step}. ${formatDuration(offsetMs % stepMs)} gives the same windows.`,
        ['offset'],
      );
    }
    if (options.type === 'tumbling') return { type: 'tumbling', sizeMs, offsetMs };
    if (stepMs > sizeMs) {
      refuse(
        context,
        `A slide above the size would let records fall between windows. Use ${formatDuration(sizeMs)} or less.`,
        ['slide'],
      );
    } else if (sizeMs / stepMs > WINDOWS_PER_RECORD_MAX) {
      const cost = `Each record would be in ${Math.ceil(sizeMs / stepMs)} windows (size ÷ slide), and the limit is ${WINDOWS_PER_RECORD_MAX}.`;
      refuse(context, `${cost} Use a slide of ${formatDuration(Math.ceil(sizeMs / WINDOWS_PER_RECORD_MAX))} or more.`, [
        'slide',
      ]);
    }
    return { type: 'sliding', sizeMs, slideMs: stepMs, offsetMs };
  })
  .describe('Which windows a record belongs to.');

/** By aggregate, its parameters as they are shown in messages. */
const PARAMETERS = {
  count: [],
  sum: ['x'],
  min: ['x'],
  max: ['x'],
  avg: ['x'],
  first: ['x'],
  last: ['x'],
  collect: ['x'],
  countDistinct: ['x'],
  percentile: ['x', '0.99'],
  watermark: [],
  firing: [],
} as const satisfies Record<AggregateSpec['type'], readonly string[]>;

const HABITS = new Map(Object.entries({ mean: 'avg', average: 'avg', median: 'percentile', quantile: 'percentile' }));

function parseAggregate(text: string): object {
  const call = /^\s*count\(\s*\*\s*\)\s*$/.test(text) ? { name: 'count', operands: [] } : parseCall(text);
  if (!call)
    throw new Error('Must be one aggregate, such as count() or sum(x). To compute with its result, add a map step.');
  const { name, operands } = call;
  if (!Object.hasOwn(PARAMETERS, name)) {
    throw new Error(
      `There is no aggregate ${quoted(name)}. ${suggest(HABITS.get(name) ?? name, Object.keys(PARAMETERS), 'aggregates')}`,
    );
  }
  const parameters = PARAMETERS[name as keyof typeof PARAMETERS];
  if (operands.length !== parameters.length) {
    const counting = name === 'count' ? ' To count only some records, write sum(x != null ? 1 : 0).' : '';
    throw new Error(`Write it as ${name}(${parameters.join(', ')}).${counting}`);
  }
  const [of, fraction] = operands;
  if (of === undefined) return { type: name };
  parseExpression(of);
  if (fraction === undefined) return { type: name, of };
  if (!(Number(fraction) >= 0 && Number(fraction) <= 1))
    throw new Error('The fraction must be a number from 0 to 1, as in percentile(x, 0.99).');
  return { type: name, of, fraction: Number(fraction) };
}

export const aggregates = z
  .record(fieldName, z.string().transform(reading(parseAggregate)))
  .transform((byName) => Object.entries(byName).map(([name, aggregate]) => ({ name, ...aggregate }) as AggregateSpec))
  .describe(
    `By field of the result, one of: ${Object.entries(PARAMETERS)
      .map(([name, parameters]) => `${name}(${parameters.join(', ')})`)
      .join(', ')}.`,
  );
