/** The `window` option. */
import * as z from 'zod';
import { formatDuration } from '../../time/duration.js';
import { WINDOWS_PER_RECORD_MAX } from '../limits.js';
import type { WindowSpec } from '../specs.js';
import { positiveDuration, refuse, signedDuration, zone } from './options.js';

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
