/** Makes objects of columns with a generated literal, so that each is allocated whole and not grown field by field. */
import { type Column, valuesOf } from './column.js';

type Maker = (length: number, ...values: ArrayLike<unknown>[]) => unknown[];

const MAKERS_KEPT_MAX = 256;
/** Beyond this V8 makes a dictionary of an object anyway. */
const FIELDS_MAX = 100;
const makers = new Map<string, Maker>();

export function hasEveryField(columns: ReadonlyMap<string, Column>): boolean {
  if (columns.size > FIELDS_MAX || columns.has('__proto__')) return false;
  return [...columns.values()].every((column) => column.kind !== 'value' || !column.values.includes(undefined));
}

/** For columns that pass `hasEveryField`. */
export function makeRecords(columns: ReadonlyMap<string, Column>, length: number): unknown[] {
  // A name is only ever a quoted string in the code.
  const fields = Array.from(columns, ([name, { kind }], index) => {
    const value = `c${index}[row]`;
    return `${JSON.stringify(name)}: ${kind === 'number' ? `${value} === ${value} ? ${value} : null` : value}`;
  }).join(', ');
  let maker = makers.get(fields);
  if (!maker) {
    if (makers.size === MAKERS_KEPT_MAX) makers.clear();
    const body = `const records = new Array(length);
      for (let row = 0; row < length; row++) records[row] = { ${fields} };
      return records;`;
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
    maker = new Function('length', ...Array.from(columns, (_, index) => `c${index}`), body) as Maker;
    makers.set(fields, maker);
  }
  return maker(
    length,
    ...Array.from(columns.values(), (column) => (column.kind === 'text' ? valuesOf(column) : column.values)),
  );
}
