import { everyWatermark } from '../../time/thresholds.js';
import { UNKNOWN_SCHEMA } from '../../types/schema.js';
import { APPEND_ONLY } from '../changelog.js';
import { WHOLE_RECORDS } from '../demand.js';
import { byKey, keyConflicts, keyedOptions, planKey } from './keyed.js';
import { defineStep } from './step-kind.js';

export const processStep = defineStep({
  description: "Runs a TypeScript job's code with state and timers by key.",
  sides: ['input'],
  options: keyedOptions,
  isKeyed: true,
  needsCode: () => true,
  hasLateOutput: () => false,
  // As in Flink, it takes records as the job's parallelism brings them.
  needsArrivalOrder: () => false,
  refusesUpdates: () => 'onEvent would take a deletion for a new record. Call process before the step that updates.',
  plan({ key, selectors, keyFunction }, context) {
    const [input] = context.inputs;
    const spec = {
      key,
      selectors,
      keyFunction,
      isTimed: input.untimedFrom === undefined,
      hasWatermarks: input.unmarkedFrom === undefined,
    };
    planKey(spec, context);
    return { spec, out: { ...input, schema: UNKNOWN_SCHEMA, changelog: APPEND_ONLY } };
  },
  input: (spec) => byKey(spec),
  reads: () => WHOLE_RECORDS,
  watermarks: () => [everyWatermark],
  holdsResults: () => false,
  lagMs: () => 0,
  state: { conflicts: (before, after) => keyConflicts(before, after) },
  traced: () => 'processed',
});
