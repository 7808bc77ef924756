import * as z from 'zod';
import { UNKNOWN_SCHEMA } from '../../types/schema.js';
import { filtered, reshaped } from '../changelog.js';
import { WHOLE_RECORDS } from '../demand.js';
import { durationOrOff } from '../schema/options.js';
import { ANY_SUBTASK, defineStep } from './step-kind.js';

export const functionStep = defineStep({
  description: "Calls a TypeScript job's function.",
  sides: ['input'],
  options: {
    call: z.enum(['map', 'filter', 'flatMap', 'mapAsync']).describe('How the function is used.'),
    concurrency: z.int().min(1).max(10_000).default(10).describe('For mapAsync: the most calls in flight.'),
    retries: z.int().min(0).max(100).default(0).describe('For mapAsync: how often a call that fails is made again.'),
    timeout: durationOrOff.prefault('30s').describe('For mapAsync: how long a call may take.'),
  },
  isKeyed: false,
  needsCode: () => true,
  hasLateOutput: () => false,
  needsArrivalOrder: () => false,
  refusesUpdates: ({ call }) =>
    call === 'mapAsync'
      ? 'A second call may answer differently, and the deletion would then match no row. Call mapAsync before the step that updates.'
      : undefined,
  plan({ call, concurrency, retries, timeout }, { inputs: [input] }) {
    const made = { ...input, schema: UNKNOWN_SCHEMA, changelog: reshaped(input.changelog, () => undefined) };
    return {
      spec: { call, concurrency, retries, timeoutMs: timeout },
      out: call === 'filter' ? { ...input, changelog: filtered(input.changelog) } : made,
      windows: input.windows,
    };
  },
  input: () => ANY_SUBTASK,
  reads: () => WHOLE_RECORDS,
  watermarks: () => [],
  holdsResults: () => false,
  lagMs: () => 0,
  state: null,
  traced: ({ call }) => (call === 'filter' ? 'decides' : 'passes'),
});
