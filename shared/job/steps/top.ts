import * as z from 'zod';
import { prefixesOf } from '../../batch/paths.js';
import { quoted } from '../../batch/rejection.js';
import { INTEGER } from '../../types/field-type.js';
import { withFields } from '../../types/schema.js';
import type { Changelog } from '../changelog.js';
import { mergeDemands, onlyFields, WHOLE_RECORDS } from '../demand.js';
import { durationOrOff, fieldName } from '../schema/options.js';
import { order, type SortField } from '../schema/order.js';
import { changedOptions } from '../state-conflict.js';
import { checkFields } from '../stream.js';
import { byKey, keyConflicts, keyedOptions, type KeyedSpec, planKey } from './keyed.js';
import { defineStep, type StepContext } from './step-kind.js';

export interface TopSpec extends KeyedSpec {
  by: SortField[];
  limit: number;
  /** The field for a row's place. */
  rank: string | undefined;
  /** Rows are ranked among those of the same event time, which for a window's results is its last instant. */
  perWindow: boolean;
  /** A key that has had no record for this long, by the wall clock, is forgotten. */
  ttlMs: number | null;
  /** Its input is an updating stream, so a row that is beaten may yet be needed. */
  retracts: boolean;
}

export const topStep = defineStep({
  description: 'Keeps the best records of each key: of each window, or as an updating ranking.',
  sides: ['input'],
  options: {
    ...keyedOptions,
    by: order.describe('What to rank by, such as "total desc", or a list. The earlier arrival wins a tie.'),
    limit: z.int().min(1).describe('How many records of each key to keep.'),
    rank: fieldName.optional().describe("A field for each record's place, from 1."),
    perWindow: z
      .boolean()
      .default(false)
      .describe('Ranks the results of each window before it, once, as soon as that window has fired.'),
    ttl: durationOrOff
      .prefault('off')
      .describe('A key with no record for this long, by the wall clock, is forgotten, and its rows are taken back.'),
  },
  isKeyed: true,
  needsCode: ({ selectors }) => selectors.length > 0,
  hasLateOutput: ({ perWindow }) => perWindow,
  needsArrivalOrder: () => true,
  refusesUpdates: () => undefined,
  plan({ ttl, rank, key, selectors, keyFunction, by, limit, perWindow }, context) {
    const [input] = context.inputs;
    const retracts = input.changelog.mode === 'retract';
    const spec: TopSpec = { key, selectors, keyFunction, by, limit, rank, perWindow, ttlMs: ttl, retracts };
    checkFields(planKey(spec, context), fieldsOf(spec), ['by'], context.report);
    if (key.some((field) => isRank(spec, field)))
      context.report(['rank'], `${quoted(rank)} is in its key. Choose another name.`);
    (perWindow ? checkWindows : checkRanking)(spec, context);

    const schema = withFields(input.schema, rank === undefined ? [] : [{ name: rank, type: INTEGER, isBigint: true }]);
    const changelog = changelogOf(spec, input.changelog, context.id);
    const times = perWindow ? { untimedFrom: undefined, unmarkedFrom: undefined } : { untimedFrom: context.id };
    return { spec, out: { ...input, schema, changelog, ...times }, windows: perWindow ? input.windows : undefined };
  },
  input: (spec) => byKey(spec),
  // A record in state is kept whole, so that an edited job may read any of its fields.
  reads: (spec, downstream) =>
    mergeDemands(
      onlyFields(fieldsOf(spec)),
      { ...downstream, named: downstream.named.filter((name) => !isRank(spec, name)) },
      WHOLE_RECORDS,
    ),
  // Those that end a window are asked for by that window.
  watermarks: () => [],
  holdsResults: ({ perWindow }) => perWindow,
  lagMs: () => 0,
  state: {
    conflicts: (before, after) => [...keyConflicts(before, after), ...changedOptions(shapeOf(before), shapeOf(after))],
  },
  // A trace takes no row out of an update, and of an updating stream every row is kept.
  traced: ({ retracts }) => (retracts ? 'processed' : 'decides'),
});

function fieldsOf({ by }: TopSpec): string[] {
  return by.map(({ field }) => field);
}

function isRank({ rank }: TopSpec, field: string): boolean {
  return rank !== undefined && prefixesOf(field).includes(rank);
}

/** What its state, and the rows that it has yet to take back, depend on. */
function shapeOf({ by, limit, rank, perWindow, retracts }: TopSpec): object {
  return { by, limit, rank: rank ?? null, perWindow, input: retracts };
}

function checkWindows({ ttlMs }: TopSpec, { inputs: [{ windows }], report }: StepContext): void {
  if (ttlMs !== null) report(['ttl'], "A window's ranking is forgotten as soon as it has left. Remove ttl.");
  if (!windows) {
    report(
      ['perWindow'],
      'Its input must be the results of a window, with their event times as they were. Put a window step before it, or remove perWindow for a ranking that updates.',
    );
  } else if ('problem' in windows) {
    report(['perWindow'], windows.problem);
  }
}

function checkRanking({ key, ttlMs, retracts }: TopSpec, { inputs: [input], report, warn }: StepContext): void {
  const { mode, repeats } = input.changelog;
  if (repeats && mode === 'upsert') {
    report(
      ['input'],
      `It ranks every row that it is given, and ${repeats}, which would then take two places. Give that window updates: true.`,
    );
  } else if (repeats) {
    warn(`It ranks every row that it is given, and ${repeats}, which then takes two places.`);
  }
  if (retracts && ttlMs !== null) {
    warn('Under ttl it forgets rows that its input still has, and may take back later. Remove ttl to be exact.');
  } else if (retracts) {
    const wayOut = input.windows ? ' To rank each window once and forget it, set perWindow.' : '';
    warn(`It keeps every current row of its input, as any may move up, so its state grows with them.${wayOut}`);
  } else if (key.length > 0 && ttlMs === null) {
    const wayOut = input.windows ? '"perWindow" or "ttl"' : '"ttl"';
    warn(`It remembers the best of every key for ever, so its state grows without end. Set ${wayOut} to bound it.`);
  }
}

function changelogOf(spec: TopSpec, input: Changelog, id: string): Changelog {
  const { key, selectors, rank, perWindow } = spec;
  const isIntact = input.repeats === undefined && !input.key?.some((field) => isRank(spec, field));
  const inherited = isIntact ? input.key : undefined;
  if (perWindow) return { mode: 'append', key: inherited };
  // A row that moves to another ranking leaves one subtask and enters another, in no order. So the key names both.
  const names = rank === undefined ? inherited : [rank];
  const isNamed = names && !key.some((field) => selectors.includes(field));
  return { mode: 'retract', key: isNamed ? [...new Set([...key, ...names])] : undefined, origins: [id] };
}
