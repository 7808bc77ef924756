import { parseJobText } from '../shared/job/job-text.js';
import { readNamedFile } from './named-file.js';

/** The document in a job's file, not yet checked. Every command reads jobs through this. */
export async function readJobFile(path: string): Promise<unknown> {
  const text = readNamedFile(path, 'job file');
  if (!/\.[cm]?[jt]s$/i.test(path)) return parseJobText(text);
  return (await import('./code/build-job.js')).buildJobFile(path);
}
