/** What a source's projection means for a format. */
import type { Projection } from '../contracts/format.js';

/** The fields that the job reads by name. */
export function namedFields({ fields, namedFields, time }: Projection): string[] {
  return [...new Set([...(time ? [time.field].flat() : []), ...(namedFields ?? (fields === 'all' ? [] : fields))])];
}
