/** The entry point of a job's thread. It loads before it has a job, runs one attempt, and exits. */
import { parentPort } from 'node:worker_threads';
import { systemClock } from '../../shared/clock.js';
import { openStorage } from '../../shared/storage/open-storage.js';
import { connectors } from '../connectors/connectors.js';
import { createRedactor } from '../connectors/secrets.js';
import { JobHost } from './job-host.js';
import type { FromThread, ThreadSetup, ToThread } from './thread-messages.js';

const port = parentPort!;

async function run(setup: ThreadSetup): Promise<void> {
  const redact = createRedactor(setup.deployment.plan);
  const post = (message: FromThread): void => {
    if (message.type === 'log') Object.assign(message, redact({ fields: message.fields, message: message.message }));
    else if (message.type === 'event' && message.event.type === 'failed') {
      message.event.failure.message = redact(message.event.failure.message);
    }
    // Copied, not transferred: once a thread has given a buffer away, V8 checks for that on every typed-array access.
    port.postMessage(message);
  };
  const storage = await openStorage(setup.data);
  const host = new JobHost(setup, { clock: systemClock, storage, connectors, post });
  process.on('uncaughtException', (error) => host.fail(error));
  // The port keeps what comes while it has no listener.
  port.on('message', (message: ToThread | 'stop') => {
    if (message === 'stop') void host.stop().finally(() => process.exit());
    else host.receive(message);
  });
}

port.once('message', (setup: ThreadSetup) => void run(setup));
