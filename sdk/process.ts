/** Adds a keyed `process`, on one stream or on two. */
import { type KeyedState, type ProcessFunctions, selectorOnSide } from '../shared/job/code.js';
import { type GraphNode, misuse, needMethods } from './graph.js';
import { addFunctionStep, type KeyedInput, keyingForFunctions } from './keyed-steps.js';

/** A type with no value. Make one with `emits`. */
export interface Emits<Out> {
  readonly type?: Out;
}

/**
 * Tells the compiler what a keyed `process` emits.
 *
 * @example
 * keyed.process({ emits: emits<Alert>(), onEvent(event, ctx) { ctx.emit({ sensor: ctx.key }); } });
 */
export function emits<Out>(): Emits<Out> {
  return {};
}

/** Refuses keys of types that have no value in common. */
export type MayEqual<Left, Right> = [NonNullable<Left> & NonNullable<Right>] extends [never]
  ? { 'the keys of both sides must be of one type': never }
  : unknown;

export function addProcess(input: KeyedInput, functions: ProcessFunctions): GraphNode {
  needMethods(functions, ['onEvent'], 'A keyed process');
  return addFunctionStep(input, { type: 'process', ...stateOptions(functions) }, { keyed: functions });
}

export function addConnect(left: KeyedInput, right: KeyedInput, functions: ProcessFunctions): GraphNode {
  needMethods(functions, ['onLeft', 'onRight'], 'A connected process');
  if (typeof left.key !== 'function' && typeof right.key !== 'function' && shapeOf(left.key) !== shapeOf(right.key))
    throw misuse(
      `One side of connect() is keyed by ${shapeOf(left.key)} and the other by ${shapeOf(right.key)}, so they could never meet.`,
    );
  const keyings = [left, right].map(({ key }) => keyingForFunctions(key));
  const selectors = keyings.flatMap((keying, side) =>
    Array.from(keying.selectors, ([name, select]) => [selectorOnSide(name, side), select] as const),
  );
  return left.graph.add(
    'steps',
    'connect',
    { left: left.inputs, right: right.inputs },
    { type: 'connect', keys: keyings.map(({ options }) => options), ...stateOptions(functions) },
    { keyed: functions, selectors: new Map(selectors) },
  );
}

function shapeOf(key: string | readonly string[]): string {
  return typeof key === 'string' ? 'a field' : `a list of ${key.length}`;
}

/** What the planner must know, as it never sees the functions. */
function stateOptions(functions: KeyedState<unknown, unknown, unknown>): object {
  for (const name of ['migrate', 'onWallTimer'] as const)
    if (functions[name] !== undefined) needMethods(functions, [name], 'A keyed process');
  return { ttl: functions.ttl, version: functions.version, ...(functions.migrate && { migrates: true }) };
}
