import * as z from 'zod';
import { prefixesOf } from '../../batch/paths.js';
import { quoted } from '../../batch/rejection.js';
import { formatDuration } from '../../time/duration.js';
import { everyWatermark } from '../../time/thresholds.js';
import { withFields } from '../../types/schema.js';
import { aggregateKind } from '../aggregates/kinds.js';
import { aggregates } from '../aggregates/option.js';
import type { Changelog } from '../changelog.js';
import { mergeDemands, WHOLE_RECORDS } from '../demand.js';
import { duration, positiveDuration } from '../schema/options.js';
import { changedOptions } from '../state-conflict.js';
import { aggregatesConflicts, type AggregatingSpec, argumentsOf, planAggregates } from './aggregating.js';
import { byKey, keyedOptions, needWatermarks } from './keyed.js';
import { defineStep, type StepContext } from './step-kind.js';

/**
 * The records that a record's aggregates cover, up to itself. `size` is a number of records or of milliseconds, and
 * null for all. A `range` also takes those of the same time that arrived later, so they all have one result.
 */
export interface Frame {
  by: 'rows' | 'range';
  size: number | null;
}

export interface OverSpec extends AggregatingSpec {
  frame: Frame;
  /** A key starts afresh when its next record is more than this after its last, in event time. */
  forgetAfterMs: number | null;
}

const unbounded = z.literal('unbounded').transform(() => null);

export const overStep = defineStep({
  description: 'Gives each record, in order of event time, with aggregates over those of its key before it.',
  sides: ['input'],
  options: {
    ...keyedOptions,
    range: z
      .union([unbounded, duration])
      .optional()
      .describe('The frame reaches back this long, or is unbounded. Records of the same time have the same frame.'),
    rows: z.int().min(1).optional().describe('The frame has this many records, the present one included.'),
    aggregates: aggregates.default([]),
    forgetAfter: positiveDuration
      .optional()
      .describe('A key with no record for longer than this, in event time, starts afresh.'),
  },
  isKeyed: true,
  needsCode: ({ selectors }) => selectors.length > 0,
  hasLateOutput: () => true,
  needsArrivalOrder: () => true,
  refusesUpdates: () =>
    'A row that is taken back would change the results of all that came after it. Put over before the step that updates, or use an aggregate step.',
  plan({ key, selectors, keyFunction, range, rows, aggregates, forgetAfter }, context) {
    const input = needWatermarks(context, 'no record could be known to be the next');
    if (range !== undefined && rows !== undefined) context.report(['rows'], 'Use either "range" or "rows".');
    const frame: Frame = range === undefined ? { by: 'rows', size: rows ?? null } : { by: 'range', size: range };
    const spec: OverSpec = { key, selectors, keyFunction, aggregates, frame, forgetAfterMs: forgetAfter ?? null };
    checkAggregates(spec, context);
    checkState(spec, context);
    const planned = planAggregates(spec, [], context, { isOver: true });
    const results = planned.schema.fields.slice(key.length);
    return {
      spec: { ...spec, aggregates: planned.aggregates },
      out: { ...input, schema: withFields(input.schema, results), changelog: changelogOf(spec, input.changelog) },
      late: input,
      windows: input.windows,
    };
  },
  input: (spec) => byKey(spec),
  // A record in state is kept whole, so that an edited job may read any of its fields.
  reads: (spec, downstream) =>
    mergeDemands(
      argumentsOf(spec),
      { ...downstream, named: downstream.named.filter((name) => !isResult(spec, name)) },
      WHOLE_RECORDS,
    ),
  watermarks: () => [everyWatermark],
  holdsResults: () => true,
  // A record exactly at the watermark is on time, so time T is decided only once the watermark is past it.
  lagMs: () => 1,
  state: {
    conflicts(before, after) {
      const shapeOf = ({ frame }: OverSpec): object => ({ [after.frame.by]: frame });
      return [...aggregatesConflicts(before, after), ...changedOptions(shapeOf(before), shapeOf(after))];
    },
  },
  traced: () => 'decides',
});

function isResult({ aggregates }: OverSpec, field: string): boolean {
  return aggregates.some(({ name }) => prefixesOf(field).includes(name));
}

function checkAggregates({ aggregates }: OverSpec, { report }: StepContext): void {
  for (const aggregate of aggregates) {
    const { needsWindow, retracts } = aggregateKind(aggregate);
    const refuse = (message: string): void => report(['aggregates', aggregate.name], `${aggregate.type}() ${message}`);
    if (needsWindow) refuse("tells of a window's firing, and this step has none. Use a window step.");
    else if (retracts !== true)
      refuse(`keeps a sketch, which is too slow to read for every record, and lets none go. Use ${retracts.instead}.`);
  }
}

function checkState({ key, frame, aggregates, forgetAfterMs }: OverSpec, { report, warn }: StepContext): void {
  const rangeMs = frame.by === 'range' ? frame.size : null;
  if (forgetAfterMs !== null && rangeMs !== null && forgetAfterMs < rangeMs)
    report(['forgetAfter'], `It would forget records that are still in range. Use ${formatDuration(rangeMs)} or more.`);

  const growing = frame.size === null && aggregates.find((aggregate) => aggregateKind(aggregate).keepsValues);
  if (growing)
    warn(
      `${quoted(growing.name)} keeps every value, so its state grows without end. Set "range" or "rows" to bound it.`,
    );
  const outlivesFrame = aggregates.some((aggregate) => rangeMs === null || aggregateKind(aggregate).needsOver);
  if (outlivesFrame && key.length > 0 && forgetAfterMs === null)
    warn('It remembers every key for ever, so its state grows without end. Set "forgetAfter" to bound it.');
}

/** Each row leaves once, so what named it still does. */
function changelogOf(spec: OverSpec, { key, repeats }: Changelog): Changelog {
  const isIntact = repeats === undefined && !key?.some((field) => isResult(spec, field));
  return { mode: 'append', key: isIntact ? key : undefined };
}
