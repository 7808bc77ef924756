/** Adds a keyed `process`, on one stream or on two. */
import type { KeyedState, ProcessFunctions } from '../shared/job/code.js';
import { type GraphNode, needMethods } from './graph.js';
import { addFunctionStep, type KeyedInput } from './keyed-steps.js';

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

export function addProcess(input: KeyedInput, functions: ProcessFunctions): GraphNode {
  needMethods(functions, ['onEvent'], 'A keyed process');
  return addFunctionStep(input, { type: 'process', ...stateOptions(functions) }, { keyed: functions });
}

/** What the planner must know, as it never sees the functions. */
function stateOptions(functions: KeyedState<unknown, unknown, unknown>): object {
  for (const name of ['migrate', 'onWallTimer'] as const)
    if (functions[name] !== undefined) needMethods(functions, [name], 'A keyed process');
  return { ttl: functions.ttl, version: functions.version, ...(functions.migrate && { migrates: true }) };
}
