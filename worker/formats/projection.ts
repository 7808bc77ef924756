/** What a source's projection means for a format. */
import { timeFieldsOf } from '../../shared/job/event-time.js';
import type { Projection } from '../contracts/format.js';

/** The fields that the job reads by name. */
export function namedFields({ fields, namedFields, time }: Projection): string[] {
  return [...new Set([...timeFieldsOf(time), ...(namedFields ?? (fields === 'all' ? [] : fields))])];
}
