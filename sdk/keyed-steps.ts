/**
 * Adds the nodes for a step that keeps state by key. Functions of a record are called in a `keyBy` node before it,
 * on the sending side, so that the step itself sees plain columns, as it does in a document.
 */
import { KEY_COLUMN, type NodeFunctions } from '../shared/job/code.js';
import type { Aggregate } from './aggregates.js';
import { type Functions, type Graph, type GraphNode, misuse, type Output } from './graph.js';

type Selector = string | ((record: never) => unknown);
type Columns = NonNullable<NodeFunctions['columns']>;

export interface KeyedInput {
  graph: Graph;
  inputs: readonly Output[];
  /** A function, a field, or a list of fields, which is empty for one global group. */
  key: Selector | readonly string[];
}

/** The step is first, and then those that serve it. */
export type StepNodes = [GraphNode, ...GraphNode[]];

/** A step whose own functions are given each record and its key. */
export function addFunctionStep(
  input: KeyedInput,
  options: { type: string } & Record<string, unknown>,
  functions: Functions,
): StepNodes {
  const { key } = input;
  const of =
    typeof key !== 'object'
      ? selecting(key)
      : key.length === 0
        ? () => null
        : (record: unknown) => key.map((field) => fieldOf(record, field));
  return addBehindKeyBy(input, [{ name: KEY_COLUMN, isKey: true, of }], true, options, functions);
}

export function addAggregateStep(
  input: KeyedInput,
  window: object,
  byName: Record<string, Aggregate<never, unknown>>,
): StepNodes {
  const entries = Object.entries(byName);
  for (const [name, aggregate] of entries) {
    if (typeof aggregate?.type === 'string') continue;
    throw misuse(
      `aggregate() takes { create, add, merge, result }, or built-in aggregates by name. "${name}" is neither.`,
    );
  }
  const keys: [string, Selector][] =
    typeof input.key === 'function' ? [[KEY_COLUMN, input.key]] : [input.key].flat().map((field) => [field, field]);
  const values = entries.flatMap(([name, { of }]): [string, Selector][] => (of === undefined ? [] : [[name, of]]));
  const usesFunctions = [...keys, ...values].some(([, of]) => typeof of === 'function');

  const calls = entries.map(([name, { type, of, fraction }]) => {
    const operands =
      of === undefined
        ? []
        : [`field(${JSON.stringify(usesFunctions ? name : of)})`, ...(fraction === undefined ? [] : [fraction])];
    return [name, `${type}(${operands.join(', ')})`] as const;
  });
  const options = {
    type: 'window',
    ...window,
    key: keys.length > 0 ? keys.map(([name]) => name) : undefined,
    aggregates: Object.fromEntries(calls),
  };
  if (!usesFunctions) return [input.graph.add('steps', 'window', input.inputs, options)];

  const columns = [...keys, ...values].map(([name, of], index) => ({
    name,
    isKey: index < keys.length,
    of: selecting(of),
  }));
  return addBehindKeyBy(input, columns, false, { ...options, function: 'built-in' }, {});
}

/** A window of built-in aggregates is sent whole records only if its late ones are wanted. */
export function sendWholeRecords([, ...keyBys]: readonly GraphNode[]): void {
  for (const node of keyBys) node.options.keepRecords = true;
}

function addBehindKeyBy(
  { graph, inputs }: KeyedInput,
  columns: Columns,
  keepRecords: boolean,
  options: { type: string } & Record<string, unknown>,
  functions: Functions,
): StepNodes {
  const keyBys = inputs.map((input) =>
    graph.add('steps', 'key', [input], { type: 'function', call: 'keyBy', keepRecords }, { columns }),
  );
  const step = graph.add(
    'steps',
    options.type,
    keyBys.map((node) => ({ node, port: 'out' })),
    options,
    functions,
  );
  for (const node of keyBys) node.serves = step;
  return [step, ...keyBys];
}

function selecting(selector: Selector): (record: unknown) => unknown {
  return typeof selector === 'string'
    ? (record) => fieldOf(record, selector)
    : (selector as (record: unknown) => unknown);
}

function fieldOf(record: unknown, field: string): unknown {
  return Object.hasOwn(record as object, field) ? (record as Record<string, unknown>)[field] : null;
}
