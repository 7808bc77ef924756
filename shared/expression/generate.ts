/**
 * Writes the loop that evaluates a tree over columns of known kinds.
 * Invariant: no text of the user's reaches the code. Names and literals are constants, passed in beside it.
 */
import { type Column, exactAt, type Notation, NULL_TEXT, valueAt } from '../batch/column.js';
import { plainNumbers } from '../batch/numbers.js';
import type { RowFailure } from '../batch/rejection.js';
import { messageOf } from '../errors.js';
import { constantText } from './arguments.js';
import type { Arithmetic } from './arithmetic.js';
import { parameterAt, returnsNumber } from './built-in.js';
import { BUILT_INS } from './functions.js';
import { fieldsOf, type Tree } from './syntax.js';
import * as numeric from '../batch/numeric.js';
import * as values from './values.js';

/** What a loop returns: a number or a value for each row, or the rows for which the expression holds. */
export interface Outputs {
  number: Float64Array;
  numeric: numeric.Numeric[];
  value: unknown[];
  rows: Uint32Array;
}

/** One over doubles gives undefined if a double would round some number. */
export type Loop<T> = (
  columns: readonly Column[],
  length: number,
  notation: Notation | undefined,
  failures: RowFailure[],
) => T | undefined;

const HELPERS = { ...values, ...numeric, valueAt, exactAt, plainNumbers, messageOf };

/** Longer literals are compared as strings, which keeps the code short. */
const INLINE_BYTES_MAX = 64;

/** `kinds` has an entry for each field, in the order in which the loop will be given their columns. */
export function generateLoop<O extends keyof Outputs>(
  tree: Tree,
  kinds: ReadonlyMap<string, Column['kind']>,
  output: O,
  arithmetic: Arithmetic,
): Loop<Outputs[O]> {
  const writer = new Writer(kinds, arithmetic);
  const [start, step, result] = {
    number: () => ['new Float64Array(length)', `out[row] = ${writer.number(tree)}`, 'out'],
    numeric: () => ['new Array(length).fill(NaN)', `out[row] = ${writer.number(tree)}`, 'out'],
    value: () => ['new Array(length).fill(null)', `out[row] = ${writer.value(tree)}`, 'out'],
    rows: () => ['new Uint32Array(length)', `if (${writer.truth(tree)}) out[count++] = row`, 'out.subarray(0, count)'],
  }[output]();
  const code = `'use strict';
    const { ${Object.keys(HELPERS).join(', ')} } = helpers;
    const [${writer.constants.map((_, index) => `k${index}`).join(', ')}] = constants;
    return function (columns, length, notation, failures) {
      ${[...writer.declarations].join('\n')}
      const out = ${start};
      let count = 0;
      for (let row = 0; row < length; row++) {
        try { ${step}; } catch (error) {
          if (error === NEEDS_EXACT) return undefined;
          failures.push({ row, reason: messageOf(error) });
        }
      }
      return ${result};
    };`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see the invariant above
  const link = new Function('helpers', 'constants', code) as (...linked: unknown[]) => Loop<Outputs[O]>;
  return link(HELPERS, writer.constants);
}

/** Whether the tree gives a number or null for every row. */
export function isNumeric(tree: Tree, kinds: ReadonlyMap<string, Column['kind']>): boolean {
  switch (tree.type) {
    case 'literal':
      return typeof tree.value === 'number';
    case 'field':
      return kinds.get(tree.name) === 'number' || kinds.get(tree.name) === 'exact';
    case 'arithmetic':
    case 'minus':
    case 'plus':
      return true;
    case 'call':
      return returnsNumber(BUILT_INS.get(tree.name)!);
    case '??':
    case 'choice':
      return tree.operands.slice(-2).every((operand) => isNumeric(operand, kinds));
    default:
      return false;
  }
}

function literalValue({ value, digits }: Tree & { type: 'literal' }): unknown {
  return digits === undefined ? value : numeric.numericValue(numeric.parseExact(digits));
}

function isNumberLiteral(tree: Tree): boolean {
  return tree.type === 'minus'
    ? isNumberLiteral(tree.operands[0])
    : tree.type === 'literal' && typeof tree.value === 'number';
}

/** Each method gives the code for a tree as one type: a number (NaN for null), a boolean, or any value. */
class Writer {
  readonly constants: unknown[] = [];
  readonly declarations = new Set<string>();
  readonly #kinds: ReadonlyMap<string, Column['kind']>;
  readonly #arithmetic: Arithmetic;

  constructor(kinds: ReadonlyMap<string, Column['kind']>, arithmetic: Arithmetic) {
    this.#kinds = kinds;
    this.#arithmetic = arithmetic;
  }

  number(tree: Tree): string {
    if (tree.type === 'field' && this.#kinds.get(tree.name) !== 'value') return this.#numberField(tree);
    if (!this.#isNumeric(tree)) return this.#converted(tree);
    switch (tree.type) {
      case 'literal':
        if (tree.digits === undefined) return `(${Number(tree.value)})`;
        return this.#arithmetic.fromNumeric(this.#constant(numeric.parseExact(tree.digits)));
      case 'arithmetic':
        return this.#arithmetic.operate(tree.operator, this.number(tree.operands[0]), this.number(tree.operands[1]));
      case 'minus':
        return this.#arithmetic.negate(this.number(tree.operands[0]));
      case 'plus':
        return this.number(tree.operands[0]);
      case '??':
        return this.#unlessNaN(this.number(tree.operands[0]), this.number(tree.operands[1]));
      case 'choice':
        return `(${this.truth(tree.operands[0])} ? ${this.number(tree.operands[1])} : ${this.number(tree.operands[2])})`;
      default:
        return this.#call(tree as Tree & { type: 'call' });
    }
  }

  truth(tree: Tree): string {
    switch (tree.type) {
      case 'not':
        return `!${this.truth(tree.operands[0])}`;
      case '&&':
      case '||':
        return `(${this.truth(tree.operands[0])} ${tree.type} ${this.truth(tree.operands[1])})`;
      case 'equal':
        return this.#equal(...tree.operands);
      case 'unequal':
        return `!${this.#equal(...tree.operands)}`;
      case 'order': {
        const [left, right] = tree.operands;
        if (this.#comparesNumbers(left, right))
          return this.#arithmetic.compare(tree.operator, this.number(left), this.number(right));
        return `(order(${this.#pair(left, right)}) ${tree.operator} 0)`;
      }
      default:
        return `!!${this.#isNumeric(tree) ? this.number(tree) : this.value(tree)}`;
    }
  }

  value(tree: Tree): string {
    if (this.#isNumeric(tree)) {
      const number = this.number(tree);
      return this.#arithmetic.isExact ? `numericValue(${number})` : this.#unlessNaN(number, 'null');
    }
    switch (tree.type) {
      case 'literal':
        return this.#constant(tree.value);
      case 'field':
        if (this.#kinds.get(tree.name) === 'value') return `orNull(${this.#part(tree.name, 'values')}[row])`;
        return `valueAt(${this.#column(tree.name)}, row)`;
      case 'member':
        return `member(${this.value(tree.operands[0])}, ${this.value(tree.operands[1])})`;
      case '&&':
      case '||':
      case '??':
        return `(${this.value(tree.operands[0])} ${tree.type} ${this.value(tree.operands[1])})`;
      case 'choice':
        return `(${this.truth(tree.operands[0])} ? ${this.value(tree.operands[1])} : ${this.value(tree.operands[2])})`;
      case 'template':
        return `(${tree.operands.map((operand) => `toText(${this.value(operand)})`).join(' + ')})`;
      case 'list':
        if (tree.operands.every((item) => item.type === 'literal'))
          return this.#constant(tree.operands.map(literalValue));
        return `[${tree.operands.map((operand) => this.value(operand)).join(', ')}]`;
      case 'call':
        return this.#call(tree);
      default:
        return this.truth(tree);
    }
  }

  /** Text is scanned once for the whole column. A row that gave no small number is looked at again, if it is ever reached. */
  #numberField(field: Tree & { type: 'field' }): string {
    if (this.#kinds.get(field.name) === 'number') return `${this.#part(field.name, 'values')}[row]`;
    const column = this.#column(field.name);
    if (this.#kinds.get(field.name) === 'exact') return this.#arithmetic.fromNumeric(`exactAt(${column}, row)`);
    this.declarations.add(`const ${column}numbers = plainNumbers(${column}).numbers;`);
    const name = this.#temporary();
    return `(Math.abs(${name} = ${column}numbers[row]) <= ${numeric.SAFE_MAX} ? ${name} : ${this.#converted(field)})`;
  }

  #converted(tree: Tree): string {
    return this.#arithmetic.fromNumeric(
      `toNumeric(${this.value(tree)}, ${this.#notation(tree)}, ${this.#constant(tree.text)})`,
    );
  }

  #equal(left: Tree, right: Tree): string {
    if (this.#comparesNumbers(left, right)) return this.#arithmetic.equal(this.number(left), this.number(right));
    return this.#equalBytes(left, right) ?? this.#equalBytes(right, left) ?? `equal(${this.#pair(left, right)})`;
  }

  /** Compares a text column with a literal where it lies, making no string. */
  #equalBytes(field: Tree, literal: Tree): string | undefined {
    if (field.type !== 'field' || this.#kinds.get(field.name) !== 'text' || literal.type !== 'literal')
      return undefined;
    const start = `${this.#part(field.name, 'starts')}[row]`;
    if (literal.value === null) return `(${start} === ${NULL_TEXT})`;
    if (typeof literal.value !== 'string') return undefined;
    const wanted = Buffer.from(literal.value);
    if (wanted.length === 0 || wanted.length > INLINE_BYTES_MAX || wanted.toString() !== literal.value)
      return undefined;
    const at = this.#temporary();
    const sameBytes = Array.from(
      wanted,
      (byte, index) => `${this.#part(field.name, 'bytes')}[${at} + ${index}] === ${byte}`,
    );
    return `(${this.#part(field.name, 'ends')}[row] - (${at} = ${start}) === ${wanted.length} && ${sameBytes.join(' && ')})`;
  }

  #call({ name: called, operands }: Tree & { type: 'call' }): string {
    const builtIn = BUILT_INS.get(called)!;
    const callExactly = this.#arithmetic.isExact ? builtIn.callExactly : undefined;
    const number = (operand: Tree): string =>
      callExactly ? this.number(operand) : this.#arithmetic.toDouble(this.number(operand));
    const assignments: string[] = [];
    const present = ['true'];
    const held = (code: string): string => {
      const name = this.#temporary();
      assignments.push(`${name} = ${code}`);
      return name;
    };
    const given = operands.map((operand, index) => {
      const type = parameterAt(builtIn, index);
      if (type === 'value') return held(this.value(operand));
      const constant = constantText(operand);
      if (typeof type === 'object' && constant !== undefined) return this.#constant(type.read(constant));
      const name = held(type === 'number' ? number(operand) : `textOrNull(${this.value(operand)})`);
      present.push(type === 'number' ? `${name} === ${name}` : `${name} !== null`);
      return typeof type === 'object' ? `${this.#constant(type.read)}(${name})` : name;
    });
    if (builtIn.takesNotation)
      given.push(...builtIn.parameters.slice(given.length).map(() => 'undefined'), this.#notation(operands[0]!));
    const call = `${this.#constant(callExactly ?? builtIn.call)}(${given.join(', ')})`;
    return `(${assignments.join(', ')}, ${present.join(' && ')} ? ${call} : ${returnsNumber(builtIn) ? 'NaN' : 'null'})`;
  }

  /** Text compared with null is never read as a number, so one side must be a number for certain, or both may be. */
  #comparesNumbers(left: Tree, right: Tree): boolean {
    return (this.#isNumeric(left) && this.#isNumeric(right)) || isNumberLiteral(left) || isNumberLiteral(right);
  }

  #pair(left: Tree, right: Tree): string {
    return [
      this.value(left),
      this.value(right),
      this.#notation(left),
      this.#notation(right),
      this.#constant(left.text),
      this.#constant(right.text),
    ].join(', ');
  }

  /** That of its own fields comes first: after a join, one record has the fields of two files. */
  #notation(tree: Tree): string {
    const own = fieldsOf(tree).filter((name) => ['text', 'value'].includes(this.#kinds.get(name)!));
    return `(${[...own.map((name) => this.#part(name, 'notation')), 'notation'].join(' ?? ')})`;
  }

  #unlessNaN(number: string, otherwise: string): string {
    const name = this.#temporary();
    return `((${name} = ${number}) === ${name} ? ${name} : ${otherwise})`;
  }

  #isNumeric(tree: Tree): boolean {
    return isNumeric(tree, this.#kinds);
  }

  #column(field: string): string {
    const index = [...this.#kinds.keys()].indexOf(field);
    this.declarations.add(`const c${index} = columns[${index}];`);
    return `c${index}`;
  }

  #part(field: string, part: 'values' | 'bytes' | 'starts' | 'ends' | 'notation'): string {
    const column = this.#column(field);
    this.declarations.add(`const ${column}${part} = ${column}.${part};`);
    return column + part;
  }

  #constant(value: unknown): string {
    return `k${this.constants.push(value) - 1}`;
  }

  #temporary(): string {
    const name = `t${this.declarations.size}`;
    this.declarations.add(`let ${name} = 0;`);
    return name;
  }
}
