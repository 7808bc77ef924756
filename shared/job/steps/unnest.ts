import * as z from 'zod';
import { prefixesOf } from '../../batch/paths.js';
import { quoted } from '../../batch/rejection.js';
import { INTEGER } from '../../types/field-type.js';
import { fieldType, withFields } from '../../types/schema.js';
import { type Changelog, filtered, reshaped } from '../changelog.js';
import { mergeDemands, onlyFields } from '../demand.js';
import { fieldName } from '../schema/options.js';
import { checkFields } from '../stream.js';
import { ANY_SUBTASK, defineStep } from './step-kind.js';

export interface UnnestSpec {
  field: string;
  /** Undefined if an element takes the very place of its list. */
  as: string | undefined;
  position: string | undefined;
  keepEmpty: boolean;
}

export const unnestStep = defineStep({
  description: 'Makes a record of each element of a list.',
  sides: ['input'],
  options: {
    field: fieldName.describe('The field that holds the list. The results do not have it.'),
    as: fieldName.optional().describe("The field for the element. Left out, it takes the list's place."),
    position: fieldName.optional().describe("A field for the element's place in its list, from 1."),
    keepEmpty: z
      .boolean()
      .default(false)
      .describe('A record whose list is empty, null or missing gives one with a null element, and not none.'),
  },
  isKeyed: false,
  needsCode: () => false,
  hasLateOutput: () => false,
  needsArrivalOrder: () => false,
  refusesUpdates: () => undefined,
  plan({ field, as, position, keepEmpty }, { inputs: [input], report }) {
    const spec: UnnestSpec = { field, as: as === field ? undefined : as, position, keepEmpty };
    checkFields(input.schema, [field], ['field'], report);
    const type = fieldType(input.schema, field);
    if (type && type.kind !== 'list')
      report(
        ['field'],
        `${quoted(field)} is never a list. Make one of it in a map step, as with split() or parseJson().`,
      );
    if (position === (as ?? field)) report(['position'], `${quoted(position)} holds the element. Choose another name.`);

    const others = { ...input.schema, fields: input.schema.fields.filter(({ name }) => name !== field) };
    const isNested = spec.as === undefined && others.fields.some(({ name }) => prefixesOf(field).includes(name));
    const schema = withFields(others, [
      ...(isNested ? [] : [{ name: as ?? field }]),
      ...(position === undefined ? [] : [{ name: position, type: INTEGER, isBigint: true }]),
    ]);
    return { spec, out: { ...input, schema, changelog: changelogOf(spec, input.changelog) }, windows: input.windows };
  },
  input: () => ANY_SUBTASK,
  reads(spec, downstream) {
    const named = downstream.named.filter((name) => !isReplaced(spec, name));
    return mergeDemands(onlyFields([spec.field]), { ...downstream, named });
  },
  watermarks: () => [],
  holdsResults: () => false,
  lagMs: () => 0,
  state: null,
  traced: () => 'decides',
});

function isReplaced({ field, as, position }: UnnestSpec, name: string): boolean {
  return prefixesOf(name).some((holder) => holder === field || holder === as || holder === position);
}

/** Only its place tells one element from another. A window that fires again would leave those of a longer list behind. */
function changelogOf(spec: UnnestSpec, input: Changelog): Changelog {
  const holdsList = (name: string): boolean => prefixesOf(spec.field).includes(name);
  const after = filtered(reshaped(input, (name) => (isReplaced(spec, name) || holdsList(name) ? undefined : name)));
  const isNamed = after.key && spec.position !== undefined && !spec.keepEmpty && after.repeats === undefined;
  return { ...after, key: isNamed ? [...after.key!, spec.position!] : undefined };
}
