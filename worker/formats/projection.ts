/** What a source's projection means for a format. */
import type { Projection } from '../contracts/format.js';

/** The fields that the job reads by name. */
export function namedFields({ fields, namedFields, time }: Projection): string[] {
  return [...new Set([...(time ? [time.field] : []), ...(namedFields ?? (fields === 'all' ? [] : fields))])];
}

/** A path, and each field that it may start from: `a.b.c`, `a.b` and `a`. */
export function pathAndPrefixes(path: string): string[] {
  const names = [path];
  for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) names.push(path.slice(0, dot));
  return names;
}
