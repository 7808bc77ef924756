import * as z from 'zod';
import { everyWatermark } from '../../time/thresholds.js';
import { UNKNOWN_SCHEMA } from '../../types/schema.js';
import { APPEND_ONLY } from '../changelog.js';
import { WHOLE_RECORDS } from '../demand.js';
import { durationOrOff } from '../schema/options.js';
import type { StateConflict } from '../state-conflict.js';
import { type Stream, union } from '../stream.js';
import { byKey, keyConflicts, keyedOptions, planKey } from './keyed.js';
import { defineStep, type StepContext } from './step-kind.js';

/** The version of state whose step gave none. */
export const UNVERSIONED = 0;

/** What `process` has, on one stream or on two. A plan of format 1 lacks the last three. */
export interface ProcessSpec {
  isTimed: boolean;
  hasWatermarks: boolean;
  /** The state of a key that has had no record for this long, by the wall clock, is forgotten. */
  ttlMs?: number | null;
  version?: number;
  /** Its code has a `migrate`. */
  migrates?: boolean;
}

export const processOptions = {
  ttl: durationOrOff
    .prefault('off')
    .describe('A key with no record for this long, by the wall clock, loses its state.'),
  version: z.int().min(UNVERSIONED).default(UNVERSIONED).describe('Of the shape of its state.'),
  migrates: z.boolean().default(false).describe('Whether its code can migrate state of a lower version.'),
};

export const processTraits = {
  isKeyed: true,
  needsCode: () => true,
  hasLateOutput: () => false,
  // As in Flink, it takes records as the job's parallelism brings them.
  needsArrivalOrder: () => false,
  reads: () => WHOLE_RECORDS,
  watermarks: () => [everyWatermark],
  holdsResults: () => false,
  lagMs: () => 0,
  traced: () => 'processed' as const,
} as const;

export const processStep = defineStep({
  ...processTraits,
  description: "Runs a TypeScript job's code with state and timers by key.",
  sides: ['input'],
  options: { ...keyedOptions, ...processOptions },
  refusesUpdates: () => 'onEvent would take a deletion for a new record. Call process before the step that updates.',
  plan({ key, selectors, keyFunction, ...options }, context) {
    const keyed = { key, selectors, keyFunction };
    planKey(keyed, context);
    const { spec, out } = planProcess(options, context);
    return { spec: { ...keyed, ...spec }, out };
  },
  input: (spec) => byKey(spec),
  state: { conflicts: (before, after) => [...keyConflicts(before, after), ...versionConflicts(before, after)] },
});

export function planProcess(
  { ttl, version, migrates }: z.output<z.ZodObject<typeof processOptions>>,
  { inputs, report }: StepContext,
): { spec: ProcessSpec; out: Stream } {
  if (migrates && version === UNVERSIONED)
    report(['version'], 'migrate is called only for state of a lower version, and there is none. Add version: 1.');
  const input = union(inputs);
  const [isTimed, hasWatermarks] = [input.untimedFrom === undefined, input.unmarkedFrom === undefined];
  return {
    spec: { isTimed, hasWatermarks, ttlMs: ttl, version, migrates },
    out: { ...input, schema: UNKNOWN_SCHEMA, changelog: APPEND_ONLY },
  };
}

export function versionConflicts(before: ProcessSpec, after: ProcessSpec): StateConflict[] {
  const reason = versionConflict(before.version ?? UNVERSIONED, after.version ?? UNVERSIONED, after.migrates ?? false);
  return reason ? [{ path: ['version'], reason }] : [];
}

/** Why state of the `saved` version cannot serve. It follows "the state of counts,". */
export function versionConflict(saved: number, version: number, migrates: boolean): string | undefined {
  if (saved > version) return `which has version ${saved}, and cannot go back to this job's version ${version}`;
  if (saved === version || migrates) return undefined;
  return `which has version ${saved}, and needs a migrate(old, fromVersion) to bring it to this job's version ${version}`;
}
