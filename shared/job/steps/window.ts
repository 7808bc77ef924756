import * as z from 'zod';
import { everyWatermark, windowEnds } from '../../time/thresholds.js';
import { createGrid } from '../../time/windows.js';
import { zoneDoubt } from '../../time/zone-abbreviations.js';
import { INTEGER } from '../../types/field-type.js';
import { UNKNOWN_SCHEMA } from '../../types/schema.js';
import { aggregateKind } from '../aggregates/kinds.js';
import { aggregates } from '../aggregates/option.js';
import { APPEND_ONLY, type Changelog } from '../changelog.js';
import { WHOLE_RECORDS } from '../demand.js';
import { duration, positiveDuration } from '../schema/options.js';
import { anyWindow } from '../schema/window.js';
import type { CountWindowSpec, WindowSpec } from '../specs.js';
import { changedOptions, type StateConflict } from '../state-conflict.js';
import { aggregatesConflicts, type AggregatingSpec, argumentsOf, planAggregates } from './aggregating.js';
import { byKey, keyConflicts, keyedOptions, needWatermarks } from './keyed.js';
import { defineStep, type StepContext } from './step-kind.js';
import { resultsOfWindows } from './window-results.js';

export interface WindowStepSpec extends AggregatingSpec {
  window: WindowSpec | CountWindowSpec;
  allowedLatenessMs: number;
  earlyMs?: number | undefined;
  updates?: boolean | undefined;
  /** 1 for sessions under `strict`, since a record just above the watermark can still touch one that ends there. */
  lagMs: number;
  /** The job's function that makes its results, in place of `aggregates`. */
  function?: 'process' | 'reduce' | 'aggregate' | undefined;
}

const BOUNDS = [
  { name: 'windowStart', type: INTEGER, isBigint: true },
  { name: 'windowEnd', type: INTEGER, isBigint: true },
];

export const windowStep = defineStep({
  description: 'Aggregates records by key and window.',
  sides: ['input'],
  options: {
    ...keyedOptions,
    window: anyWindow,
    allowedLateness: duration
      .prefault(0)
      .describe('How long after firing a window still takes records, and fires again.'),
    early: positiveDuration
      .optional()
      .describe('An open window that has changed also fires this often, by the wall clock.'),
    updates: z
      .boolean()
      .default(false)
      .describe('The results are an updating stream: each firing takes back those that it replaces.'),
    aggregates,
    function: z
      .enum(['process', 'reduce', 'aggregate'])
      .optional()
      .describe('In a TypeScript job: what makes its results.'),
  },
  isKeyed: true,
  needsCode: (options) => options.function !== undefined || options.selectors.length > 0,
  hasLateOutput: ({ window }) => window.type !== 'count',
  // As in Flink, a window by time takes records as the job's parallelism brings them.
  needsArrivalOrder: ({ window }) => window.type === 'count',
  refusesUpdates: () =>
    'A window cannot take a row back once it has fired. Put the window first, or use an aggregate step with the time, rounded, in its key.',
  plan({ window, allowedLateness, early, updates, aggregates, function: made, key, selectors, keyFunction }, context) {
    const doubt = window.type === 'calendar' && zoneDoubt(window.timeZone);
    if (doubt) context.warn(`window.timeZone ${doubt}.`);
    const isCounted = window.type === 'count';
    const input = isCounted ? context.inputs[0] : needWatermarks(context, 'no window could fire');
    const lagMs = window.type === 'session' && input.strict ? 1 : 0;
    const spec: WindowStepSpec = {
      key,
      selectors,
      keyFunction,
      window,
      allowedLatenessMs: allowedLateness,
      earlyMs: early,
      // Left out unless it is set, so that the step means what it did in a plan from before the option.
      ...(updates && { updates }),
      aggregates,
      lagMs,
      function: made,
    };
    if (isCounted) refuseTimeOptions(spec, context);
    const planned = planAggregates(spec, made || isCounted ? [] : BOUNDS, context);
    const out = {
      ...input,
      schema: made ? UNKNOWN_SCHEMA : planned.schema,
      changelog: changelogOf(spec, context.id),
      untimedFrom: isCounted ? context.id : undefined,
    };
    const windows = resultsOfWindows(context.id, window, out.changelog, allowedLateness);
    return { spec: { ...spec, aggregates: planned.aggregates }, out, late: input, windows };
  },
  input: (spec) => byKey(spec),
  reads: (spec) => (spec.function ? WHOLE_RECORDS : argumentsOf(spec)),
  watermarks({ window, allowedLatenessMs, aggregates, function: made }) {
    const showsWatermark = made !== undefined || aggregates.some((each) => aggregateKind(each).showsWatermark);
    if (window.type === 'session' || showsWatermark) return [everyWatermark];
    if (window.type === 'count') return [];
    return [...new Set([0, allowedLatenessMs])].map((delayMs) => windowEnds(createGrid(window), delayMs));
  },
  holdsResults: ({ window }) => window.type !== 'count',
  lagMs: ({ lagMs }) => lagMs,
  state: { conflicts },
  traced: ({ window }) => (window.type === 'count' ? 'processed' : 'decides'),
});

function refuseTimeOptions({ allowedLatenessMs, earlyMs, updates }: WindowStepSpec, { report }: StepContext): void {
  if (allowedLatenessMs > 0)
    report(['allowedLateness'], 'A count window takes records whatever their time, so none is late. Remove this.');
  if (earlyMs !== undefined) {
    report(
      ['early'],
      'A count window has no bounds, so nothing would say which early result a later one replaces. Remove this, and use a smaller slide for more results.',
    );
  }
  if (updates) {
    report(
      ['updates'],
      "A count window fires only once, so there is nothing to take back. Remove this. For each key's latest result, add a dedupe step with keep: latest.",
    );
  }
}

function changelogOf(spec: WindowStepSpec, id: string): Changelog {
  const { key, window, allowedLatenessMs, earlyMs, updates, function: made } = spec;
  if (window.type === 'count') return APPEND_ONLY;
  // Cumulative windows share their start. So may a session and one that has expired, whose row no deletion takes back.
  const needsEnd = window.type === 'cumulative' || (window.type === 'session' && updates);
  const own = [...key, 'windowStart', ...(needsEnd ? ['windowEnd'] : [])];
  // Nothing is known of the fields that a function makes.
  if (updates) return { mode: 'retract', key: made ? undefined : own, origins: [id] };
  const merging = made ? { foundBy: [], stable: [], moving: [] } : { foundBy: own, stable: key, moving: ['windowEnd'] };
  const cause = earlyMs === undefined ? allowedLatenessMs > 0 && 'allowedLateness' : 'early';
  return {
    mode: 'upsert',
    key: made ? undefined : own,
    merging: window.type === 'session' ? merging : undefined,
    repeats: cause ? `without "updates: true", under ${cause} a window of ${id} may fire again` : undefined,
  };
}

function conflicts(before: WindowStepSpec, after: WindowStepSpec): StateConflict[] {
  const shapeOf = (spec: WindowStepSpec): object => ({
    window: spec.window,
    function: spec.function,
    updates: spec.updates,
  });
  const found = changedOptions(shapeOf(before), shapeOf(after));
  if (before.function === after.function)
    found.push(...(after.function ? keyConflicts : aggregatesConflicts)(before, after));
  if (after.allowedLatenessMs <= before.allowedLatenessMs) return found;
  const reason = 'without the windows that have expired, so a longer lateness would fire them with too little';
  return [...found, { path: ['allowedLateness'], reason }];
}
