/** What the parser, the planner and the generator of loops must know of a function. */
import type { Numeric } from '../batch/numeric.js';
import type { FieldType } from '../types/field-type.js';
import type { Setting } from './setting.js';

/** Any argument but a `value` is converted first, and if it is null, so is the result. */
export type ParameterType = 'number' | 'text' | 'value' | Setting;

export interface BuiltIn {
  parameters: readonly ParameterType[];
  /** How many of them must be given; all by default. */
  required?: number;
  /** The last parameter may be repeated. */
  variadic?: boolean;
  /** `call` is given one more argument: whether `1,5` spells a number. */
  takesNotation?: boolean;
  /** If its other arguments are literals, it is tried on this first one with the job, as they must fit each other. */
  triedOn?: string;
  /** Undefined if it may be anything. With a type of numbers, `call` gives NaN for null. */
  returns: FieldType | 'as its numbers' | undefined;
  call: (...values: never[]) => unknown;
  /** Takes the place of `call` where numbers may be exact. Without it they are rounded to doubles first. */
  callExactly?: ((...numbers: Numeric[]) => Numeric) | undefined;
}

export function returnsNumber({ returns }: BuiltIn): boolean {
  return returns === 'as its numbers' || returns?.kind === 'number' || returns?.kind === 'integer';
}

export function parameterAt({ parameters }: BuiltIn, index: number): ParameterType {
  return parameters[index] ?? parameters.at(-1)!;
}
