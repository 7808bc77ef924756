/** The `aggregates` option. */
import * as z from 'zod';
import { quoted } from '../../batch/rejection.js';
import { fieldTree, parseCall, parseExpression, textTree, type Tree } from '../../expression/syntax.js';
import { suggest } from '../../spelling.js';
import { fieldName, reading } from '../schema/options.js';
import type { AggregateKind } from './aggregate-kind.js';
import { AGGREGATE_KINDS, type AggregateSpec, type AggregateType } from './kinds.js';

const HABITS = new Map(
  Object.entries({ mean: 'avg', average: 'avg', median: 'percentile', quantile: 'percentile', lag: 'previous' }),
);

/** How the SDK writes an aggregate: of one field, with nothing to parse. */
const structured = z.strictObject({
  type: z.string(),
  field: fieldName.optional(),
  fraction: z.number().optional(),
  offset: z.number().optional(),
  as: z.enum(['text', 'time']).optional(),
});

function readAggregate(given: string | z.output<typeof structured>): object {
  if (typeof given !== 'string') {
    const operands = [given.field, given.fraction, given.offset].filter((operand) => operand !== undefined);
    return checked(
      given.type,
      operands.map(String),
      given.as === 'text' ? (name) => textTree(fieldTree(name)) : fieldTree,
    );
  }
  const call = /^\s*count\(\s*\*\s*\)\s*$/.test(given) ? { name: 'count', operands: [] } : parseCall(given);
  if (!call)
    throw new Error('Must be one aggregate, such as count() or sum(x). To compute with its result, add a map step.');
  return checked(call.name, call.operands, parseExpression);
}

function checked(name: string, operands: readonly string[], toTree: (argument: string) => Tree): object {
  if (!Object.hasOwn(AGGREGATE_KINDS, name)) {
    throw new Error(
      `There is no aggregate ${quoted(name)}. ${suggest(HABITS.get(name) ?? name, Object.keys(AGGREGATE_KINDS), 'aggregates')}`,
    );
  }
  const kind = AGGREGATE_KINDS[name as AggregateType];
  if (operands.length < kind.requiredParameters || operands.length > kind.parameters.length)
    throw new Error(`Write it as ${spellings(name, kind).join(' or ')}.`);
  const [argument, number] = operands;
  if (argument === undefined) return { type: name };
  const of = toTree(argument);
  if (name === 'previous') return { type: name, of, offset: offsetOf(number ?? '1') };
  if (number === undefined) return { type: name, of };
  if (!(Number(number) >= 0 && Number(number) <= 1))
    throw new Error(`The fraction must be a number from 0 to 1, as in ${name}(x, 0.99).`);
  return { type: name, of, fraction: Number(number) };
}

function offsetOf(operand: string): number {
  const offset = Number(operand);
  if (Number.isSafeInteger(offset) && offset >= 1) return offset;
  throw new Error('How many records back must be a whole number from 1, as in previous(x, 2).');
}

function spellings(name: string, { parameters, requiredParameters }: AggregateKind): string[] {
  const counts = new Set([requiredParameters, parameters.length]);
  return Array.from(counts, (count) => `${name}(${parameters.slice(0, count).join(', ')})`);
}

export const aggregates = z
  .record(fieldName, z.union([z.string(), structured]).transform(reading(readAggregate)))
  .transform((byName) => Object.entries(byName).map(([name, aggregate]) => ({ name, ...aggregate }) as AggregateSpec))
  .describe(
    `By field of the result, one of: ${Object.entries(AGGREGATE_KINDS)
      .flatMap(([name, kind]) => spellings(name, kind))
      .join(', ')}.`,
  );
