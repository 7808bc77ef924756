import { parseJobText } from '../shared/job/job-text.js';
import { readNamedFile } from './named-file.js';

/** The document in a job's file, not yet checked. Every command reads jobs through this. */
export function readJobFile(path: string): Promise<unknown> {
  return Promise.resolve(parseJobText(readNamedFile(path, 'job file')));
}
