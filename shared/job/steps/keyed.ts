/** What the steps that keep state by key have in common. */
import * as z from 'zod';
import { quoted } from '../../batch/rejection.js';
import { type Schema, withFields } from '../../types/schema.js';
import { COMPUTED_KEY } from '../code.js';
import type { Edge, NodeBase } from '../node.js';
import { fieldName, namesOrNone } from '../schema/options.js';
import { changedOptions, type StateConflict } from '../state-conflict.js';
import { checkFields, type Stream } from '../stream.js';
import type { InputNeeds, StepContext } from './step-kind.js';

export interface KeyedSpec {
  /** Empty for one global group. */
  key: string[];
  /** The names, among those that the step reads, whose values the job's functions compute. */
  selectors: string[];
  /** The text of the function that computes the key. Format 1 did not keep it. */
  keyFunction?: string | undefined;
}

export const keyedOptions = {
  key: namesOrNone.default([]).describe('A field or a list of fields. Left out, all records are one group.'),
  selectors: z
    .array(fieldName)
    .default([])
    .describe('In a TypeScript job: the parts of the key, and the arguments, that its functions compute.'),
  keyFunction: z.string().optional().describe("In a TypeScript job: the key function's text, to notice a change."),
};

export function byKey({ key, selectors }: KeyedSpec): InputNeeds {
  return { to: { key }, isTimed: true, selectors };
}

/** Checks the key. Returns the fields that the step can name: the record's, and over them what its selectors compute. */
export function planKey({ key, selectors }: KeyedSpec, { inputs, report }: StepContext, side = 0): Schema {
  const operands = withFields(
    inputs[side]!.schema,
    selectors.map((name) => ({ name })),
  );
  checkFields(operands, key, ['key'], report);
  return operands;
}

/** Under another key, one key would inherit the state of another. Whether two functions give the same cannot be known. */
export function keyConflicts(before: KeyedSpec, after: KeyedSpec): StateConflict[] {
  const isComputed = ({ key, selectors, keyFunction }: KeyedSpec): boolean =>
    keyFunction !== undefined || (key[0] === COMPUTED_KEY && selectors.includes(COMPUTED_KEY));
  if (!isComputed(before) && !isComputed(after)) return changedOptions({ key: before.key }, { key: after.key });
  const [old, now] = [before, after].map((spec) => (isComputed(spec) ? spec.keyFunction : spec.key.join(', ')));
  if (old === undefined || now === undefined || old === now) return [];
  const reason = `which was keyed by ${quoted(old)}, and is now by ${quoted(now)}. Unless both give the same, one key has inherited the state of another`;
  return [{ path: ['key'], reason, isDoubt: true }];
}

/** For a step with two sides: what it has kept of one would be taken for the other's. */
export function swappedSides(before: NodeBase, after: NodeBase): StateConflict[] {
  const feeds = ({ inputs }: NodeBase, { from, port }: Edge, side: number): boolean =>
    inputs.some((edge) => edge.from === from && edge.port === port && edge.side === side);
  const moved = after.inputs.find((edge) => !feeds(before, edge, edge.side) && feeds(before, edge, 1 - edge.side));
  return moved ? [{ path: [], reason: `which had ${moved.from} on its other side` }] : [];
}

/** Reports an input with no watermarks. `consequence` goes on from "so". Returns the input as if it had them. */
export function needWatermarks(
  { inputs, sides, hasCode, isSource, report }: StepContext,
  consequence: string,
  side = 0,
): Stream {
  const input = inputs[side]!;
  const unready = input.untimedFrom ?? input.unmarkedFrom;
  if (unready) {
    const lacking = input.untimedFrom ? '"time" and "watermark"' : '"watermark"';
    const fix = hasCode
      ? 'Call withEventTime() on the stream first.'
      : isSource(unready)
        ? `Give it ${lacking}, or put a watermark step in between.`
        : `Put a watermark step with ${lacking} in between.`;
    report([sides[side]!], `No watermark comes from ${quoted(unready)}, so ${consequence}. ${fix}`);
  }
  // Having been reported here, a missing watermark is not reported again downstream.
  return { ...input, untimedFrom: undefined, unmarkedFrom: undefined };
}
