/** What the planner can tell of a join's results: their fields, and whether and by what key they update. */
import { quoted } from '../../../batch/rejection.js';
import { fieldsOf, type Tree } from '../../../expression/syntax.js';
import { typeOf } from '../../../expression/type-of.js';
import { INTEGER } from '../../../types/field-type.js';
import { closedSchema, type Schema, type SchemaField } from '../../../types/schema.js';
import { APPEND_ONLY, type Changelog, reshaped } from '../../changelog.js';
import type { Path } from '../../job-error.js';
import { checkFields } from '../../stream.js';
import type { StepContext } from '../step-kind.js';
import { givesLeftAlone, givesUpdates, type JoinSpec, LEFT, RIGHT, sideFieldOf, SIDES } from './spec.js';

const BOUNDS: SchemaField[] = [
  { name: 'windowStart', type: INTEGER, isBigint: true },
  { name: 'windowEnd', type: INTEGER, isBigint: true },
];

/** It also checks the fields that the join names. */
export function planSchema(spec: JoinSpec, context: StepContext): Schema {
  const { on, kind, form, where, select } = spec;
  const { inputs, report } = context;
  const bounds = form.type === 'window' ? BOUNDS : [];
  inputs.forEach(({ schema }, side) => checkFields(schema, on[side]!, ['on'], report));
  if (where) checkOperands(where, ['where'], bounds, context);
  if (givesLeftAlone(kind)) {
    if (select) report(['select'], `A join of kind ${kind} gives the left record as it is. Put a map step after it.`);
    return inputs[LEFT].schema;
  }
  if (!select) return closedSchema([...SIDES.map((name) => ({ name })), ...bounds]);

  if (select.length === 0) report(['select'], 'Name a field, as in { id: left.id }, or leave this out.');
  const operands = closedSchema([
    ...inputs.flatMap(({ schema }, side) =>
      schema.fields.map((field) => ({ ...field, name: `${SIDES[side]}.${field.name}` })),
    ),
    ...bounds,
  ]);
  const fields = select.map(([name, tree]): SchemaField => {
    checkOperands(tree, ['select', name], bounds, context);
    if (bounds.some((bound) => bound.name === name))
      report(['select', name], `Every result of a window join has ${name} already. Remove this, or use another name.`);
    return { name, type: typeOf(tree, operands) };
  });
  return closedSchema([...fields, ...bounds]);
}

function checkOperands(tree: Tree, path: Path, bounds: SchemaField[], { inputs, report }: StepContext): void {
  for (const name of fieldsOf(tree)) {
    const named = sideFieldOf(name);
    if (named?.field) checkFields(inputs[named.side]!.schema, [named.field], path, report);
    if (named || bounds.some((bound) => bound.name === name)) continue;
    const [left, right] = SIDES.map((side) =>
      /^[\w.]+$/.test(name) ? `${side}.${name}` : `field(${quoted(`${side}.${name}`)})`,
    );
    report(path, `Say which side ${quoted(name)} is of: ${left} or ${right}.`);
  }
}

export function planChangelog(spec: JoinSpec, { id, inputs, parallelism }: StepContext): Changelog {
  const changelogs = inputs.map(({ changelog }) => changelog);
  const repeats = (spec.form.type === 'table' ? [changelogs[LEFT]!] : changelogs).find((each) => each.repeats)?.repeats;
  if (!givesUpdates(spec)) return { ...APPEND_ONLY, repeats };
  // An update that changes a field of `on` is deleted by one subtask, and inserted by another.
  const parted = changelogs.find(
    ({ mode, key }, side) => parallelism > 1 && mode === 'retract' && key && !holdsAll(key, spec.on[side]!),
  );
  const changelog: Changelog = {
    mode: 'retract',
    key: keyOfResults(spec, changelogs),
    repeats,
    origins: [id],
    reunited: changelogs.find(({ reunited }) => reunited)?.reunited ?? parted?.origins?.[0],
  };
  return givesLeftAlone(spec.kind) ? changelog : reshaped(changelog, (name) => selectedName(spec, name));
}

/** A side's own key names the results if each of its rows is in one at most, and no result lacks that side. */
function keyOfResults({ on, kind }: JoinSpec, changelogs: readonly Changelog[]): string[] | undefined {
  const keys = changelogs.map(({ mode, key }) => (mode === 'retract' ? key : undefined));
  if (givesLeftAlone(kind)) return keys[LEFT] && [...keys[LEFT]];
  const named = keys.map((key, side) => key?.map((field) => `${SIDES[side]}.${field}`));
  const isUnique = keys.map((key, side) => key !== undefined && holdsAll(on[side]!, key));
  if (named[LEFT] && isUnique[RIGHT] && (kind === 'inner' || kind === 'left')) return named[LEFT];
  if (named[RIGHT] && isUnique[LEFT] && (kind === 'inner' || kind === 'right')) return named[RIGHT];
  return kind === 'inner' && named[LEFT] && named[RIGHT] ? [...named[LEFT], ...named[RIGHT]] : undefined;
}

function selectedName({ select }: JoinSpec, name: string): string | undefined {
  return select ? select.find(([, tree]) => tree.type === 'field' && tree.name === name)?.[0] : name;
}

export function holdsAll(fields: readonly string[], wanted: readonly string[]): boolean {
  return wanted.every((field) => fields.includes(field));
}
