/** The names that reach into a record's nested objects, such as `user.id`, and what they give. */

type Leaf =
  string | number | boolean | bigint | Date | readonly unknown[] | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>;

/** Four levels deep at most, so that a type which holds itself has an end. */
export type Path<T, Depth extends unknown[] = []> = Depth['length'] extends 3
  ? never
  : {
      [Name in keyof T & string]: unknown extends T[Name]
        ? `${Name}.${string}`
        : NonNullable<T[Name]> extends Leaf
          ? never
          : `${Name}.${(keyof NonNullable<T[Name]> & string) | Path<NonNullable<T[Name]>, [...Depth, 0]>}`;
    }[keyof T & string];

export type FieldOrPath<T> = (keyof T & string) | Path<T>;

/** Null where an object on the way may be missing. */
export type ValueAt<T, Name> = Name extends keyof T
  ? T[Name]
  : Name extends `${infer First extends keyof T & string}.${infer Rest}`
    ? ValueAt<NonNullable<T[First]>, Rest> | (T[First] extends NonNullable<T[First]> ? never : null)
    : unknown;

/** A result keeps each name as it was written. */
export type FieldsAt<T, Names extends string> = { [Name in Names]: ValueAt<T, Name> };
