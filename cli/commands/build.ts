import { planJob } from '../../shared/job/plan-job.js';
import { readJobFile } from '../job-file.js';

export default async function build(path: string): Promise<void> {
  const document = await readJobFile(path);
  planJob(document);
  process.stdout.write(`${JSON.stringify(document, undefined, 2)}\n`);
}
