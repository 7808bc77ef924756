/** The options of a `join`, and which of them go together. */
import * as z from 'zod';
import { formatDuration } from '../../../time/duration.js';
import { durationOrOff, expression, fieldName, namesOrNone, refuse, signedDuration } from '../../schema/options.js';
import { window } from '../../schema/window.js';
import type { StepContext } from '../step-kind.js';
import { JOIN_KINDS, type JoinForm, type JoinKind, RIGHT } from './spec.js';

const on = z
  .union([namesOrNone, z.record(fieldName, fieldName)], {
    error:
      'Must name the fields that two records share: id, [country, city], or { id: orderId } where the sides differ.',
  })
  .transform((given, context): [string[], string[]] => {
    if (Array.isArray(given)) return [given, given];
    if (Object.keys(given).length === 0)
      refuse(context, 'Name a field, or write [] to match every record with every other.');
    return [Object.keys(given), Object.values(given)];
  });

const between = z
  .tuple([signedDuration, signedDuration], { error: 'Must be two durations, such as [0, 15m] or [-1m, 1m].' })
  .transform(([fromMs, toMs], context) => {
    if (fromMs > toMs)
      refuse(context, `The lower bound comes first: [${formatDuration(toMs)}, ${formatDuration(fromMs)}].`);
    return { fromMs, toMs };
  });

export const joinOptions = {
  on: on.describe('The fields that must be equal: a name or a list, or { left field: right field }.'),
  kind: z.enum(JOIN_KINDS).default('inner').describe('Which records are results besides, or in place of, the pairs.'),
  between: between.optional().describe("The least and the most that the right record's time may be after the left's."),
  window: window.optional().describe('Records match within the same window.'),
  asOf: z.boolean().default(false).describe('A left record matches the newest right one at or before its time.'),
  table: z.boolean().default(false).describe('A left record matches the latest right one, whatever their times.'),
  ttl: durationOrOff
    .prefault('off')
    .describe('Without any of those four: a key with no record for this long, by the wall clock, is forgotten.'),
  where: expression.optional().describe('What else must hold for a pair to match, over left.… and right.…'),
  select: z
    .record(fieldName, expression)
    .optional()
    .describe('By field, an expression over left.… and right.… Without it, a result is { left, right }.'),
};

export type JoinOptions = z.output<z.ZodObject<typeof joinOptions>>;

const FORMS = ['between', 'window', 'asOf', 'table'] as const;

const KINDS_OF_FORM: Partial<Record<JoinForm['type'], readonly JoinKind[]>> = {
  asOf: ['inner', 'left'],
  table: ['inner', 'left', 'semi', 'anti'],
};

export function formTypeOf(options: JoinOptions): JoinForm['type'] {
  return FORMS.find((form) => options[form]) ?? 'regular';
}

export function planForm(options: JoinOptions, { inputs, report }: StepContext): JoinForm {
  const type = formTypeOf(options);
  const other = FORMS.find((form) => form !== type && options[form]);
  if (other) report([other], `A join matches in one way. Use either "${type}" or "${other}".`);
  if (options.ttl !== null && type !== 'regular')
    report(['ttl'], `A join with "${type}" keeps only what it needs, so it takes no ttl. Remove this.`);
  const kinds = KINDS_OF_FORM[type];
  if (kinds && !kinds.includes(options.kind)) {
    const fix = type === 'asOf' && options.kind === 'anti' ? ' Use left, and then a filter for right == null.' : '';
    report(['kind'], `A join with "${type}" looks up each left record, so its kinds are ${kinds.join(', ')}.${fix}`);
  }

  switch (type) {
    case 'between':
      return { type, ...options.between! };
    case 'window': {
      const spec = options.window!;
      return { type, window: spec, lagMs: spec.type === 'session' && inputs.some(({ strict }) => strict) ? 1 : 0 };
    }
    case 'asOf':
      return { type };
    case 'table':
      return { type, loadsFirst: inputs[RIGHT]!.endlessFrom === undefined };
    case 'regular':
      return { type, ttlMs: options.ttl };
  }
}
