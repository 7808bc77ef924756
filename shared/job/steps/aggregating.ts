/** What the steps that compute aggregates by key have in common. */
import { quoted } from '../../batch/rejection.js';
import { fieldsOf, textTree } from '../../expression/syntax.js';
import { typeOf } from '../../expression/type-of.js';
import { isDeclaredText } from '../../types/field-type.js';
import { closedSchema, fieldType, type Schema, type SchemaField, UNKNOWN_SCHEMA } from '../../types/schema.js';
import { aggregateKind, type AggregateSpec } from '../aggregates/kinds.js';
import { type Demand, onlyFields } from '../demand.js';
import { changedOptions, type StateConflict } from '../state-conflict.js';
import { checkFields } from '../stream.js';
import { keyConflicts, type KeyedSpec, planKey } from './keyed.js';
import type { StepContext } from './step-kind.js';

export interface AggregatingSpec extends KeyedSpec {
  aggregates: AggregateSpec[];
}

/** Checks the key and the aggregates. The results' schema is the key, the step's `own` fields, and the aggregates. */
export function planAggregates(
  spec: AggregatingSpec,
  own: readonly SchemaField[],
  context: StepContext,
  { isOver = false } = {},
): { aggregates: AggregateSpec[]; schema: Schema } {
  const { report, warn } = context;
  const operands = planKey(spec, context);
  const ownNames = own.map(({ name }) => name);
  for (const field of spec.key.filter((name) => ownNames.includes(name))) {
    report(
      ['key'],
      `Each result has its own ${field}, so that cannot be a key too. Copy it to another field in a map step.`,
    );
  }
  const results = spec.aggregates.map((aggregate): SchemaField => {
    const { name, of } = aggregate;
    if (of) checkFields(operands, fieldsOf(of), ['aggregates', name], report);
    if (spec.key.includes(name) || ownNames.includes(name))
      report(['aggregates', name], `Each result already has a field ${quoted(name)}. Choose another name.`);
    const kind = aggregateKind(aggregate);
    if (kind.needsOver && !isOver) {
      report(
        ['aggregates', name],
        `${aggregate.type}() looks back from one record, and this step makes one result of many. Use an over step.`,
      );
    }
    const isAlwaysWhole = kind.resultType(undefined)?.kind === 'integer';
    return { name, type: kind.resultType(of && typeOf(of, operands)), ...(isAlwaysWhole && { isBigint: true }) };
  });
  const { repeats } = context.inputs[0].changelog;
  if (repeats) warn(`It adds up every row that it is given, and ${repeats}, which then counts twice.`);
  return {
    aggregates: spec.aggregates.map((aggregate) => withTextDeclared(aggregate, operands)),
    schema: closedSchema([...spec.key.map((name) => ({ name, type: fieldType(operands, name) })), ...own, ...results]),
  };
}

/** An aggregate's code sees no schema, so where only that declares its argument as text, the argument must say so too. */
function withTextDeclared(aggregate: AggregateSpec, operands: Schema): AggregateSpec {
  const { of } = aggregate;
  if (!of || !aggregateKind(aggregate).comparesText || isDeclaredText(typeOf(of, UNKNOWN_SCHEMA))) return aggregate;
  return isDeclaredText(typeOf(of, operands)) ? { ...aggregate, of: textTree(of) } : aggregate;
}

export function argumentsOf({ aggregates }: AggregatingSpec): Demand {
  return onlyFields(aggregates.flatMap(({ of }) => (of ? fieldsOf(of) : [])));
}

export function aggregatesConflicts(before: AggregatingSpec, after: AggregatingSpec): StateConflict[] {
  const changed = changedOptions(shapeOf(before), shapeOf(after));
  return changed.length > 0 ? changed : keyConflicts(before, after);
}

/** What gives saved aggregates their meaning, which the spelling of an argument does not. */
function shapeOf({ key, aggregates, selectors }: AggregatingSpec): object {
  const withoutText = (name: string, value: unknown): unknown => (name === 'text' ? undefined : value);
  return { key, aggregates: JSON.stringify([aggregates, selectors.length > 0], withoutText) };
}
