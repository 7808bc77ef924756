/** Keyed `process` on two streams. Each has a key of its own, and equal keys share their state and timers. */
import * as z from 'zod';
import { selectorOnSide } from '../code.js';
import { byKey, keyConflicts, keyedOptions, type KeyedSpec, planKey, swappedSides } from './keyed.js';
import { planProcess, processOptions, processTraits, versionConflicts } from './process.js';
import { defineStep } from './step-kind.js';

const SIDES = ['left', 'right'];

const keying = z.strictObject(keyedOptions);

export const connectStep = defineStep({
  ...processTraits,
  description: "Runs a TypeScript job's code on two streams, with state and timers by key.",
  sides: SIDES,
  options: { keys: z.tuple([keying, keying]).describe('How each side is keyed.'), ...processOptions },
  refusesUpdates: () =>
    'onLeft and onRight would take a deletion for a new record. Call connect before the step that updates, or use a join.',
  plan({ keys, ...options }, context) {
    keys.forEach((keyed, side) => planKey(keyed, context, side));
    const { spec, out } = planProcess(options, context);
    return { spec: { keys, ...spec }, out };
  },
  input: ({ keys }, side) => byKey(onSide(keys[side]!, side)),
  state: {
    conflicts: (before, after) => [
      ...SIDES.flatMap((name, side) =>
        keyConflicts(before.keys[side]!, after.keys[side]!).map((conflict) => ({ ...conflict, path: [name] })),
      ),
      ...swappedSides(before, after),
      ...versionConflicts(before, after),
    ],
  },
});

function onSide({ key, selectors }: KeyedSpec, side: number): KeyedSpec {
  const renamed = (name: string): string => (selectors.includes(name) ? selectorOnSide(name, side) : name);
  return { key: key.map(renamed), selectors: selectors.map(renamed) };
}
