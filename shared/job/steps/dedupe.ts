import * as z from 'zod';
import { everyWatermark } from '../../time/thresholds.js';
import { APPEND_ONLY, type Changelog } from '../changelog.js';
import { mergeDemands, NOTHING, WHOLE_RECORDS } from '../demand.js';
import { duration, names } from '../schema/options.js';
import { changedOptions } from '../state-conflict.js';
import { byKey, keyConflicts, keyedOptions, type KeyedSpec, needWatermarks, planKey } from './keyed.js';
import { defineStep } from './step-kind.js';

const keep = z.enum(['first', 'earliest', 'latest']);

export interface DedupeSpec extends KeyedSpec {
  keep: z.output<typeof keep>;
  /** A key is forgotten once the watermark is past its kept record's time plus this. */
  withinMs: number | null;
  /** All its records have an event time. Otherwise the latest is the last to arrive. */
  isTimed: boolean;
}

export const dedupeStep = defineStep({
  description: 'Keeps one record of each key.',
  sides: ['input'],
  options: {
    ...keyedOptions,
    key: names.describe('The field, or list of fields, that makes two records the same.'),
    keep: keep
      .default('first')
      .describe('The first to arrive, the earliest by event time, or the latest, which is an updating stream.'),
    within: duration
      .optional()
      .describe("A key is forgotten once the watermark is this far past its kept record's time."),
  },
  isKeyed: true,
  needsCode: ({ selectors }) => selectors.length > 0,
  hasLateOutput: ({ keep }) => keep === 'earliest',
  needsArrivalOrder: () => true,
  refusesUpdates: () =>
    'It remembers only the record that it kept, so it has none to put in its place. Dedupe before the step that updates, or use an aggregate step with first() or last().',
  plan({ key, selectors, keyFunction, keep, within }, context) {
    const input =
      keep === 'earliest' || within !== undefined
        ? needWatermarks(
            context,
            keep === 'earliest' ? 'no record could be known to be the earliest' : 'no key could be forgotten',
          )
        : context.inputs[0];
    const spec: DedupeSpec = {
      key,
      selectors,
      keyFunction,
      keep,
      withinMs: within ?? null,
      isTimed: !input.untimedFrom,
    };
    planKey(spec, context);
    if (within === undefined)
      context.warn('It remembers every key for ever, so its state grows without end. Set "within" to bound it.');
    const windows = keep === 'latest' ? undefined : input.windows;
    return { spec, out: { ...input, changelog: changelogOf(spec, context.id) }, late: input, windows };
  },
  input: (spec) => byKey(spec),
  // A record in state is kept whole, so that an edited job may read any of its fields.
  reads: ({ keep }, downstream) => mergeDemands(downstream, keep === 'first' ? NOTHING : WHOLE_RECORDS),
  watermarks: ({ keep, withinMs }) => (keep === 'earliest' || withinMs !== null ? [everyWatermark] : []),
  holdsResults: ({ keep }) => keep === 'earliest',
  // A record exactly at the watermark is on time, so time T is decided only once the watermark is past it.
  lagMs: ({ keep }) => (keep === 'earliest' ? 1 : 0),
  state: {
    conflicts(before, after) {
      const shapeOf = ({ keep, isTimed }: DedupeSpec): object => ({ keep, input: isTimed });
      return [...keyConflicts(before, after), ...changedOptions(shapeOf(before), shapeOf(after))];
    },
  },
  traced: () => 'decides',
});

function changelogOf({ key, selectors, keep, withinMs }: DedupeSpec, id: string): Changelog {
  if (keep !== 'latest') return APPEND_ONLY;
  const repeats = withinMs === null ? undefined : `a key that ${id} has forgotten by "within" may come again`;
  return { mode: 'retract', key: selectors.length === 0 ? key : undefined, repeats, origins: [id] };
}
