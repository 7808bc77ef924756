/** A worker process of `run` or `cluster`. It loads while its parent does, and is then told whom to join. */
import { rmSync } from 'node:fs';
import { toFailure } from '../../shared/errors.js';
import { exit } from '../exit.js';
import { launchWorker } from '../launch-worker.js';
import type { FromChild, ToChild } from './local-workers.js';

let started: ReturnType<typeof launchWorker> | undefined;
let scratch: string | undefined;

function tell(message: FromChild): void {
  process.send!(message, () => {});
}

async function end(how: 'leave' | 'close'): Promise<void> {
  const worker = await started?.catch(() => undefined);
  await worker?.[how]();
  await exit();
}

/** The parent was killed, so it could not tidy up. */
function orphaned(): never {
  try {
    if (scratch !== undefined) rmSync(scratch, { recursive: true, force: true });
  } finally {
    process.exit(1);
  }
}

process.on('message', (message: ToChild) => {
  if (message.type === 'close') return void end('close');
  scratch = message.scratch;
  started = launchWorker(message.settings);
  void started
    .then((worker) => {
      tell({ type: 'started' });
      return worker.refused;
    }, toFailure)
    .then((failure) => tell({ type: 'failed', failure }));
});
process.on('disconnect', orphaned);
process.stdout.on('error', orphaned);
process.once('SIGTERM', () => void end('leave')).on('SIGTERM', () => {});
// Ctrl-C reaches every process of the terminal. The parent decides what it means.
process.on('SIGINT', () => {});
if (!process.connected) orphaned();
