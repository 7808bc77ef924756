/** The fields of a stream's records, as far as the job's own text tells. It is plain JSON. */
import { isDeepStrictEqual } from 'node:util';
import type { FieldType } from './field-type.js';

export interface SchemaField {
  name: string;
  /** Undefined where only the data can tell. */
  type?: FieldType | undefined;
  /** A step's own count or time, unchanged since. A new table gives only these a column of whole numbers. */
  isBigint?: boolean;
}

export interface Schema {
  fields: readonly SchemaField[];
  /** The records may have other fields too. */
  isOpen: boolean;
}

export const UNKNOWN_SCHEMA: Schema = { fields: [], isOpen: true };

export function closedSchema(fields: readonly SchemaField[]): Schema {
  return { fields, isOpen: false };
}

export function fieldType({ fields }: Schema, name: string): FieldType | undefined {
  return fields.find((field) => field.name === name)?.type;
}

/** A field that the schema has already keeps its place. */
export function withFields(schema: Schema, added: readonly SchemaField[]): Schema {
  const byName = new Map([...schema.fields, ...added].map((field) => [field.name, field]));
  return { ...schema, fields: [...byName.values()] };
}

/** A field that only some of them have is null in the records of the others. It has a type if all agree on one. */
export function unionSchema(schemas: readonly Schema[]): Schema {
  if (schemas.length === 1) return schemas[0]!;
  const typesByName = new Map<string, (FieldType | undefined)[]>();
  for (const { name } of schemas.flatMap(({ fields }) => fields)) typesByName.set(name, []);
  for (const { fields, isOpen } of schemas) {
    const own = new Map(fields.map(({ name, type }) => [name, type]));
    for (const [name, types] of typesByName) if (isOpen || own.has(name)) types.push(own.get(name));
  }
  const fields = Array.from(typesByName, ([name, [type, ...others]]) => ({
    name,
    type: others.every((other) => isDeepStrictEqual(other, type)) ? type : undefined,
  }));
  return { fields, isOpen: schemas.some(({ isOpen }) => isOpen) };
}
