/** Adds a step that keeps state by key. Its document names fields, and lists as `selectors` those that functions compute. */
import { valueAtPath } from '../shared/batch/paths.js';
import { COMPUTED_KEY, type Selector } from '../shared/job/code.js';
import type { Aggregate } from './aggregates.js';
import { type Functions, type Graph, type GraphNode, misuse, needFunction, type Output } from './graph.js';

type FieldOrFunction = string | ((record: never) => unknown);

export interface KeyedInput {
  graph: Graph;
  inputs: readonly Output[];
  /** A function, a field, or a list of fields, which is empty for one global group. */
  key: FieldOrFunction | readonly string[];
}

type StepOptions = { type: string } & Record<string, unknown>;

const KEY_FUNCTION_CHARS_MAX = 2000;

export function keyedInput(
  graph: Graph,
  inputs: readonly Output[],
  key: KeyedInput['key'],
  caller: string,
): KeyedInput {
  if (typeof key !== 'string' && !Array.isArray(key)) needFunction(key, `Unless it names fields, ${caller}`);
  return { graph, inputs, key };
}

export function addKeyedStep(
  { graph, inputs, key }: KeyedInput,
  options: StepOptions,
  functions: Functions = {},
): GraphNode {
  const selectors = new Map(functions.selectors);
  if (typeof key === 'function') selectors.set(COMPUTED_KEY, key as Selector);
  const fields = typeof key === 'function' ? [COMPUTED_KEY] : [key].flat();
  const keying = {
    ...(fields.length > 0 && { key: fields }),
    ...(typeof key === 'function' && {
      keyFunction: String(key).replace(/\s+/g, ' ').slice(0, KEY_FUNCTION_CHARS_MAX),
    }),
    ...(selectors.size > 0 && { selectors: [...selectors.keys()] }),
  };
  return graph.add('steps', options.type, inputs, { ...options, ...keying }, { ...functions, selectors });
}

/** A step whose own functions are given the key. To them a list of one field is still a list, and no key is null. */
export function addFunctionStep(input: KeyedInput, options: StepOptions, functions: Functions): GraphNode {
  const { key } = input;
  if (typeof key === 'function' || isDocumentKey(key)) return addKeyedStep(input, options, functions);
  // It is named after its fields, so that a restore notices when they change.
  const name = typeof key === 'string' ? `"${key}"` : `[${key.join(', ')}]`;
  const select = typeof key === 'string' ? selecting(key) : selectingAll(key);
  return addKeyedStep({ ...input, key: name }, options, { ...functions, selectors: new Map([[name, select]]) });
}

/** Whether a document can say it, and mean the same. */
function isDocumentKey(key: string | readonly string[]): boolean {
  if (typeof key === 'string') return key !== '';
  return key.length > 1 && new Set(key).size === key.length && !key.includes('');
}

/** Where any part is a function, every argument is computed under its aggregate's name, which no key can have. */
export function addAggregateStep(
  input: KeyedInput,
  options: StepOptions,
  byName: Record<string, Aggregate<never, unknown>>,
): GraphNode {
  const entries = Object.entries(byName);
  for (const [name, aggregate] of entries) {
    if (typeof aggregate?.type === 'string') continue;
    const own = options.type === 'window' ? '{ create, add, merge, result }, or ' : '';
    throw misuse(`aggregate() takes ${own}built-in aggregates by name. "${name}" is ${own ? 'neither' : 'none'}.`);
  }
  const computes = typeof input.key === 'function' || entries.some(([, { of }]) => typeof of === 'function');
  const selectors = new Map<string, Selector>();
  const aggregates = entries.map(([name, { of, ...aggregate }]): [string, object] => {
    if (computes && of !== undefined) selectors.set(name, selecting(of));
    return [name, { ...aggregate, field: selectors.has(name) ? name : of }];
  });
  return addKeyedStep(input, { ...options, aggregates: Object.fromEntries(aggregates) }, { selectors });
}

function selecting(given: FieldOrFunction): Selector {
  return typeof given === 'string' ? (record) => valueAtPath(record, given) ?? null : (given as Selector);
}

function selectingAll(fields: readonly string[]): Selector {
  const selectors = fields.map(selecting);
  return (record) => (fields.length === 0 ? null : selectors.map((select) => select(record)));
}
