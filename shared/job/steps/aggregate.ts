import { aggregateKind } from '../aggregates/kinds.js';
import { aggregates } from '../aggregates/option.js';
import type { Changelog } from '../changelog.js';
import { durationOrOff } from '../schema/options.js';
import { changedOptions } from '../state-conflict.js';
import { aggregatesConflicts, type AggregatingSpec, argumentsOf, planAggregates } from './aggregating.js';
import { byKey, keyedOptions } from './keyed.js';
import { defineStep } from './step-kind.js';

export interface AggregateStepSpec extends AggregatingSpec {
  /** A key that has had no record for this long, by the wall clock, is forgotten. */
  ttlMs: number | null;
  /** Its input is an updating stream. */
  retracts: boolean;
}

export const aggregateStep = defineStep({
  description: 'Aggregates records by key over all time. Its results are an updating stream.',
  sides: ['input'],
  options: {
    ...keyedOptions,
    aggregates: aggregates.default([]),
    ttl: durationOrOff
      .prefault('off')
      .describe('A key with no record for this long, by the wall clock, starts afresh.'),
  },
  isKeyed: true,
  needsCode: ({ selectors }) => selectors.length > 0,
  hasLateOutput: () => false,
  needsArrivalOrder: ({ aggregates }) => aggregates.some((aggregate) => aggregateKind(aggregate).dependsOnOrder),
  refusesUpdates: () => undefined,
  plan({ key, selectors, keyFunction, aggregates, ttl }, context) {
    const {
      id,
      inputs: [input],
      report,
      warn,
    } = context;
    const retracts = input.changelog.mode === 'retract';
    const spec: AggregateStepSpec = { key, selectors, keyFunction, aggregates, ttlMs: ttl, retracts };
    for (const aggregate of aggregates) {
      const kind = aggregateKind(aggregate);
      const refuse = (message: string): void =>
        report(['aggregates', aggregate.name], `${aggregate.type}() ${message}`);
      if (kind.needsWindow) refuse("tells of a window's firing, and this step has none. Use a window step.");
      else if (retracts && kind.retracts !== true)
        refuse(`cannot take a row back, and its input is an updating stream. Use ${kind.retracts.instead}.`);
    }
    if (retracts && ttl !== null)
      warn(
        'Under ttl it forgets rows that its input may take back later, and its results are then too low. Remove ttl to be exact.',
      );
    const repeats = ttl === null ? undefined : `a key that ${id} has forgotten by its ttl may start again`;
    const changelog: Changelog = { mode: 'retract', key, repeats, origins: [id] };
    const planned = planAggregates(spec, [], context);
    return {
      spec: { ...spec, aggregates: planned.aggregates },
      out: { ...input, schema: planned.schema, changelog, untimedFrom: id },
    };
  },
  input: (spec) => byKey(spec),
  reads: (spec) => argumentsOf(spec),
  watermarks: () => [],
  holdsResults: () => false,
  lagMs: () => 0,
  state: {
    conflicts: (before, after) => [
      ...aggregatesConflicts(before, after),
      ...changedOptions({ input: before.retracts }, { input: after.retracts }),
    ],
  },
  traced: () => 'processed',
});
