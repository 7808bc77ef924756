import * as z from 'zod';
import { everyWatermark, windowEnds } from '../../time/thresholds.js';
import { createGrid } from '../../time/windows.js';
import { INTEGER } from '../../types/field-type.js';
import { UNKNOWN_SCHEMA } from '../../types/schema.js';
import { aggregateKind } from '../aggregates/kinds.js';
import { aggregates } from '../aggregates/option.js';
import type { Changelog } from '../changelog.js';
import { WHOLE_RECORDS } from '../demand.js';
import { duration } from '../schema/options.js';
import { window } from '../schema/window.js';
import type { WindowSpec } from '../specs.js';
import { changedOptions, type StateConflict } from '../state-conflict.js';
import { aggregatesConflicts, type AggregatingSpec, argumentsOf, planAggregates } from './aggregating.js';
import { byKey, keyConflicts, keyedOptions, needWatermarks } from './keyed.js';
import { defineStep } from './step-kind.js';

export interface WindowStepSpec extends AggregatingSpec {
  window: WindowSpec;
  allowedLatenessMs: number;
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
  description: 'Aggregates records by key and event-time window.',
  sides: ['input'],
  options: {
    ...keyedOptions,
    window,
    allowedLateness: duration
      .prefault(0)
      .describe('How long after firing a window still takes records, and fires again.'),
    aggregates,
    function: z
      .enum(['process', 'reduce', 'aggregate'])
      .optional()
      .describe('In a TypeScript job: what makes its results.'),
  },
  isKeyed: true,
  needsCode: (options) => options.function !== undefined || options.selectors.length > 0,
  hasLateOutput: () => true,
  // As in Flink, it takes records as the job's parallelism brings them.
  needsArrivalOrder: () => false,
  refusesUpdates: () =>
    'A window cannot take a row back once it has fired. Put the window first, or use an aggregate step with the time, rounded, in its key.',
  plan({ window, allowedLateness, aggregates, function: made, key, selectors, keyFunction }, context) {
    const input = needWatermarks(context, 'no window could fire');
    const lagMs = window.type === 'session' && input.strict ? 1 : 0;
    const spec: WindowStepSpec = {
      key,
      selectors,
      keyFunction,
      window,
      allowedLatenessMs: allowedLateness,
      aggregates,
      lagMs,
      function: made,
    };
    const planned = planAggregates(spec, made ? [] : BOUNDS, context);
    const out = { ...input, schema: made ? UNKNOWN_SCHEMA : planned.schema, changelog: changelogOf(spec, context.id) };
    return { spec: { ...spec, aggregates: planned.aggregates }, out, late: input };
  },
  input: (spec) => byKey(spec),
  reads: (spec) => (spec.function ? WHOLE_RECORDS : argumentsOf(spec)),
  watermarks({ window, allowedLatenessMs, aggregates, function: made }) {
    const showsWatermark = made !== undefined || aggregates.some((each) => aggregateKind(each).showsWatermark);
    if (window.type === 'session' || showsWatermark) return [everyWatermark];
    return [...new Set([0, allowedLatenessMs])].map((delayMs) => windowEnds(createGrid(window), delayMs));
  },
  holdsResults: () => true,
  lagMs: ({ lagMs }) => lagMs,
  state: { conflicts },
  traced: () => 'decides',
});

function changelogOf({ key, window, allowedLatenessMs, function: made }: WindowStepSpec, id: string): Changelog {
  const own = [...key, 'windowStart'];
  // Nothing is known of the fields that a function makes.
  const merging = made ? { foundBy: [], stable: [], moving: [] } : { foundBy: own, stable: key, moving: ['windowEnd'] };
  return {
    mode: 'upsert',
    key: made ? undefined : own,
    merging: window.type === 'session' ? merging : undefined,
    repeats: allowedLatenessMs > 0 ? `under allowedLateness a window of ${id} may fire again` : undefined,
  };
}

function conflicts(before: WindowStepSpec, after: WindowStepSpec): StateConflict[] {
  const shapeOf = (spec: WindowStepSpec): object => ({ window: spec.window, function: spec.function });
  const found = changedOptions(shapeOf(before), shapeOf(after));
  if (before.function === after.function)
    found.push(...(after.function ? keyConflicts : aggregatesConflicts)(before, after));
  if (after.allowedLatenessMs <= before.allowedLatenessMs) return found;
  const reason = 'without the windows that have expired, so a longer lateness would fire them with too little';
  return [...found, { path: ['allowedLateness'], reason }];
}
