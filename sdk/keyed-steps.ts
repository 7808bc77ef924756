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

/** How a step gets its key: what its document says, and the functions that this names. */
interface Keying {
  options: object;
  selectors: ReadonlyMap<string, Selector>;
}

export function addKeyedStep(input: KeyedInput, options: StepOptions, others?: Keying['selectors']): GraphNode {
  return addStep(input, options, keyingOf(input.key, others));
}

/** The key that a function computes would hide a field called `key`, so a `top` that names one calls it otherwise. */
export function addTopStep(input: KeyedInput, options: { by: unknown; rank?: string }): GraphNode {
  const step = { ...options, type: 'top' };
  if (typeof input.key !== 'function' || !/\bkey\b/.test(JSON.stringify([step.by, step.rank])))
    return addKeyedStep(input, step);
  return addStep(input, step, keyingOf(input.key, undefined, 'keyBy()'));
}

/** A step whose own functions are given the key. */
export function addFunctionStep(input: KeyedInput, options: StepOptions, functions: Functions): GraphNode {
  return addStep(input, options, keyingForFunctions(input.key), functions);
}

function addStep(
  { graph, inputs }: KeyedInput,
  options: StepOptions,
  keying: Keying,
  functions?: Functions,
): GraphNode {
  const all = { ...functions, selectors: keying.selectors };
  return graph.add('steps', options.type, { input: inputs }, { ...options, ...keying.options }, all);
}

function keyingOf(key: KeyedInput['key'], others?: Keying['selectors'], computedAs = COMPUTED_KEY): Keying {
  const selectors = new Map(others);
  if (typeof key === 'function') selectors.set(computedAs, key as Selector);
  const fields = typeof key === 'function' ? [computedAs] : [key].flat();
  const options = {
    ...(fields.length > 0 && { key: fields }),
    ...(typeof key === 'function' && {
      keyFunction: String(key).replace(/\s+/g, ' ').slice(0, KEY_FUNCTION_CHARS_MAX),
    }),
    ...(selectors.size > 0 && { selectors: [...selectors.keys()] }),
  };
  return { options, selectors };
}

/** To a job's functions, a list of one field is still a list, and no key is null. */
export function keyingForFunctions(key: KeyedInput['key']): Keying {
  if (typeof key === 'function' || isDocumentKey(key)) return keyingOf(key);
  // It is named after its fields, so that a restore notices when they change.
  const name = typeof key === 'string' ? `"${key}"` : `[${key.join(', ')}]`;
  return keyingOf(name, new Map([[name, typeof key === 'string' ? selecting(key) : selectingAll(key)]]));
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
    const taker = options.type === 'over' ? "over()'s aggregates" : 'aggregate()';
    throw misuse(`${taker} takes ${own}built-in aggregates by name. "${name}" is ${own ? 'neither' : 'none'}.`);
  }
  const computes = typeof input.key === 'function' || entries.some(([, { of }]) => typeof of === 'function');
  const selectors = new Map<string, Selector>();
  const aggregates = entries.map(([name, { of, ...aggregate }]): [string, object] => {
    if (computes && of !== undefined) selectors.set(name, selecting(of));
    return [name, { ...aggregate, field: selectors.has(name) ? name : of }];
  });
  return addKeyedStep(input, { ...options, aggregates: Object.fromEntries(aggregates) }, selectors);
}

function selecting(given: FieldOrFunction): Selector {
  return typeof given === 'string' ? (record) => valueAtPath(record, given) ?? null : (given as Selector);
}

function selectingAll(fields: readonly string[]): Selector {
  const selectors = fields.map(selecting);
  return (record) => (fields.length === 0 ? null : selectors.map((select) => select(record)));
}
