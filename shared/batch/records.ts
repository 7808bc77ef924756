/** Makes objects of columns with a generated literal, so that each is allocated whole and not grown field by field. */
import { type Column, valuesOf } from './column.js';

type Maker = (length: number, ...values: ArrayLike<unknown>[]) => unknown[];

const MAKERS_KEPT_MAX = 256;
/** Beyond this V8 makes a dictionary of an object anyway. */
export const FIELDS_MAX = 100;
const makers = new Map<string, Maker>();

export function hasEveryField(columns: ReadonlyMap<string, Column>): boolean {
  if (columns.size > FIELDS_MAX || columns.has('__proto__')) return false;
  return [...columns.values()].every((column) => column.kind !== 'value' || !column.values.includes(undefined));
}

/** For columns that pass `hasEveryField`. */
export function makeRecords(columns: ReadonlyMap<string, Column>, length: number): unknown[] {
  const fields = Array.from(columns, ([name, column]): Field => {
    if (column.kind !== 'number') return { name, values: valuesOf(column) };
    return { name, values: asIntegers(column.values) ?? column.values, nanIsNull: true };
  });
  return makeObjects(fields, length);
}

/** Undefined unless all are small whole numbers. V8 keeps those inside an object, and any other number in a box. */
export function asIntegers(numbers: Float64Array): Int32Array | undefined {
  if (!Object.is(numbers[0]! | 0, numbers[0])) return undefined;
  const integers = new Int32Array(numbers.length);
  for (let row = 0; row < numbers.length; row++) {
    const number = numbers[row]!;
    if (!Object.is((integers[row] = number | 0), number)) return undefined;
  }
  return integers;
}

export interface Field {
  /** Anything but `__proto__`, which a literal would take for the prototype. */
  name: string;
  values: ArrayLike<unknown>;
  nanIsNull?: boolean;
}

export function makeObjects(fields: readonly Field[], length: number): unknown[] {
  // A name is only ever a quoted string in the code.
  const literal = fields
    .map(({ name, nanIsNull }, index) => {
      const value = `c${index}[row]`;
      return `${JSON.stringify(name)}: ${nanIsNull ? `${value} === ${value} ? ${value} : null` : value}`;
    })
    .join(', ');
  let maker = makers.get(literal);
  if (!maker) {
    if (makers.size === MAKERS_KEPT_MAX) makers.clear();
    const body = `const records = new Array(length);
      for (let row = 0; row < length; row++) records[row] = { ${literal} };
      return records;`;
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
    maker = new Function('length', ...fields.map((_, index) => `c${index}`), body) as Maker;
    makers.set(literal, maker);
  }
  return maker(length, ...fields.map(({ values }) => values));
}
