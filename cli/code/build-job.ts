/** From a TypeScript or JavaScript file to a document that carries its code. */
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../shared/errors.js';
import { refusal } from '../../shared/job/job-error.js';
import type { BuildAnswer } from './build-thread.js';
import { bundleJob } from './bundle-job.js';

/** This code is bundled into `dist/chunks`, as it is loaded on first use. */
const DIST = new URL('../', import.meta.url);
const LOAD_TIMEOUT_S = 30;

export async function buildJobFile(path: string): Promise<unknown> {
  const bundle = await bundleJob(path, DIST);
  const answer = await runOnce(bundle);
  if ('problem' in answer) throw refusal([], answer.problem);
  return { ...(JSON.parse(answer.json) as object), code: { bundle } };
}

async function runOnce(bundle: string): Promise<BuildAnswer> {
  const thread = new Worker(new URL('build-thread.js', DIST), { workerData: bundle });
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise((resolve) => {
      const refuse = (cause: string): void => resolve({ problem: `The job's file ${cause}` });
      timer = setTimeout(
        () => refuse(`was still loading after ${LOAD_TIMEOUT_S} s. Look for an endless loop.`),
        LOAD_TIMEOUT_S * 1000,
      );
      thread.on('message', resolve);
      thread.on('error', (error) => refuse(`failed while it was loaded: ${messageOf(error)}`));
      thread.on('exit', () =>
        refuse('called process.exit, or awaited something that never came, while it was loaded.'),
      );
    });
  } finally {
    clearTimeout(timer);
    void thread.terminate();
  }
}
