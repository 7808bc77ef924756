/** The thread that runs a bundle once, for its document. Whatever else the bundle starts ends with the thread. */
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../shared/errors.js';
import { runBundle } from '../../shared/job/bundle.js';

export type BuildAnswer = { json: string } | { problem: string };

let answer: BuildAnswer;
try {
  answer = { json: JSON.stringify((await runBundle(workerData as string)).job.document) };
} catch (error) {
  answer = { problem: messageOf(error) };
}
// What the job has logged is written first.
process.stderr.write('', () => parentPort!.postMessage(answer));
