/** A field's name may be a path into nested objects: `user.id`, unless the record has a field of exactly that name. */

/** The names that a record may have the value under, longest first: `a.b.c`, `a.b` and `a`. */
export function prefixesOf(name: string): string[] {
  const prefixes = [name];
  for (let dot = name.lastIndexOf('.'); dot > 0; dot = name.lastIndexOf('.', dot - 1))
    prefixes.push(name.slice(0, dot));
  return prefixes;
}

/** Undefined if there is no such field. It follows only a value's own fields, so no prototype can be reached. */
export function valueAtPath(record: unknown, name: string): unknown {
  if (record === null || record === undefined) return undefined;
  if (Object.hasOwn(record, name)) return (record as Record<string, unknown>)[name];
  for (let dot = name.lastIndexOf('.'); dot > 0; dot = name.lastIndexOf('.', dot - 1)) {
    const prefix = name.slice(0, dot);
    if (!Object.hasOwn(record, prefix)) continue;
    const value = valueAtPath((record as Record<string, unknown>)[prefix], name.slice(dot + 1));
    if (value !== undefined) return value;
  }
  return undefined;
}

/** A copy in which the field is replaced, or with `undefined` removed. A value without that field stays as it is. */
export function replacedAtPath(record: unknown, name: string, value: unknown): unknown {
  if (typeof record !== 'object' || record === null) return record;
  const fields = record as Record<string, unknown>;
  for (const prefix of prefixesOf(name)) {
    if (!Object.hasOwn(record, prefix)) continue;
    const rest = name.slice(prefix.length + 1);
    if (prefix !== name && valueAtPath(fields[prefix], rest) === undefined) continue;
    const inner = prefix === name ? value : replacedAtPath(fields[prefix], rest, value);
    if (Array.isArray(record)) return record.map((item: unknown, index) => (String(index) === prefix ? inner : item));
    if (inner !== undefined) return { ...record, [prefix]: inner };
    return Object.fromEntries(Object.entries(record).filter(([field]) => field !== prefix));
  }
  return record;
}
