import * as z from 'zod';
import { prefixesOf } from '../../batch/paths.js';
import { quoted } from '../../batch/rejection.js';
import { fieldsOf, type Tree } from '../../expression/syntax.js';
import { typeOf } from '../../expression/type-of.js';
import { closedSchema, type Schema, withFields } from '../../types/schema.js';
import { reshaped } from '../changelog.js';
import { mergeDemands, onlyFields } from '../demand.js';
import type { Report } from '../job-error.js';
import { expression, fieldName, names } from '../schema/options.js';
import { checkFields } from '../stream.js';
import { ANY_SUBTASK, defineStep } from './step-kind.js';

export interface MapSpec {
  set: [field: string, expression: Tree][];
  keep?: string[] | undefined;
  drop?: string[] | undefined;
}

export const mapStep = defineStep({
  description: 'Sets and removes fields.',
  sides: ['input'],
  options: {
    set: z.record(fieldName, expression).default({}).describe('By field, an expression over the incoming record.'),
    keep: names.optional().describe('The only fields to keep, besides those that are set.'),
    drop: names.optional().describe('The fields to remove.'),
  },
  isKeyed: false,
  needsCode: () => false,
  hasLateOutput: () => false,
  needsArrivalOrder: () => false,
  refusesUpdates: () => undefined,
  plan({ set, keep, drop }, { inputs: [input], report }) {
    const spec: MapSpec = { set: Object.entries(set), keep, drop };
    checkOptions(spec, input.schema, report);
    const changelog = reshaped(input.changelog, (field) => nameAfter(spec, field));
    return { spec, out: { ...input, schema: schemaAfter(spec, input.schema), changelog }, windows: input.windows };
  },
  input: () => ANY_SUBTASK,
  reads({ set, keep, drop = [] }, downstream) {
    const replaced = new Set([...set.map(([field]) => field), ...drop]);
    const reached = new Set(downstream.named.flatMap(prefixesOf));
    const wanted = keep?.filter((field) => downstream.all || reached.has(field)) ?? downstream.named;
    const passed = wanted.filter((field) => !replaced.has(field));
    // Replacing `a` replaces the path `a.b`, but not a field of exactly that name.
    const isOptional = (field: string): boolean =>
      downstream.optional?.includes(field) || prefixesOf(field).some((name) => replaced.has(name));
    return mergeDemands(onlyFields(set.flatMap(([, tree]) => fieldsOf(tree))), {
      named: passed,
      optional: keep ? [] : passed.filter(isOptional),
      all: downstream.all && !keep,
    });
  },
  watermarks: () => [],
  holdsResults: () => false,
  lagMs: () => 0,
  state: null,
  traced: () => 'passes',
});

function checkOptions({ set, keep, drop }: MapSpec, input: Schema, report: Report): void {
  if (set.length === 0 && !keep && !drop) report([], 'A map needs "set", "keep" or "drop".');
  if (keep && drop) report(['drop'], 'Use either "keep" or "drop".');
  const incoming = new Set(input.fields.map(({ name }) => name));
  const added = new Set(input.isOpen ? [] : set.map(([field]) => field).filter((field) => !incoming.has(field)));
  for (const [field, tree] of set) {
    for (const used of fieldsOf(tree)) {
      if (used === field || !added.has(used)) checkFields(input, [used], ['set', field], report);
      else
        report(
          ['set', field],
          `${quoted(used)} is set in this same step, whose expressions see the incoming record. Use a second map step.`,
        );
    }
    if (drop?.includes(field)) report(['drop'], `${quoted(field)} is both set and dropped.`);
  }
  const available = withFields(
    input,
    set.map(([name]) => ({ name })),
  );
  checkFields(available, keep ?? drop ?? [], [keep ? 'keep' : 'drop'], report);
}

function schemaAfter({ set, keep, drop = [] }: MapSpec, input: Schema): Schema {
  const left = keep
    ? closedSchema(keep.map((name) => input.fields.find((field) => field.name === name) ?? { name }))
    : { ...input, fields: input.fields.filter(({ name }) => !drop.includes(name)) };
  return withFields(
    left,
    set.map(([name, tree]) => ({ name, type: typeOf(tree, input) })),
  );
}

/** Its own name if it passes unchanged, or else that of a field which is set to just its value. */
function nameAfter({ set, keep, drop = [] }: MapSpec, field: string): string | undefined {
  const holders = prefixesOf(field);
  const isReplaced = holders.some((name) => drop.includes(name) || set.some(([target]) => target === name));
  if (!isReplaced && (!keep || keep.includes(field))) return field;
  return set.find(([, tree]) => tree.type === 'field' && tree.name === field)?.[0];
}
