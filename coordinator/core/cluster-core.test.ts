import { expect, test } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { ClusterCore } from './cluster-core.js';
import { NEW_JOB } from './job-record.js';

const now = { epochMs: 0, monotonicMs: 0 };

function clusterOf(...workers: string[]) {
  const core = new ClusterCore();
  /** Each command in a few words. */
  const handle = (event) =>
    core
      .handle(event, now)
      .flatMap((command) => (command.type === 'job' ? command.commands : [command]))
      .filter(({ type }) => type !== 'set-timer' && type !== 'sweep')
      .map((command) => {
        if (command.type === 'send') return `${command.message.type} to ${command.worker}`;
        if (command.type !== 'store') return command.type;
        const { state, attempt, checkpoints } = command.record;
        return `store ${state} attempt ${attempt} checkpoint ${checkpoints[0]?.id ?? 'none'}`;
      });
  for (const id of workers)
    handle({ type: 'worker-joined', worker: { id, address: id, name: id, pid: 1, threads: 1 } });
  const tell = (event, job = 'job') => handle({ type: 'job', job, event });
  return {
    core,
    handle,
    tell,
    open(parallelism: number, id = 'job') {
      const document = {
        parallelism,
        sources: { in: { type: 'generator' } },
        sinks: { out: { type: 'discard', input: 'in' } },
      };
      core.addJob({ id, document: '', submittedAt: 0, origin: null }, NEW_JOB, planJob(document));
      return tell({ type: 'opened' }, id);
    },
    /** Both slots say the same; returns what the second causes. */
    both(message, attempt = 1) {
      const say = (slot: number) =>
        tell({ type: 'slot', worker: workers[slot], message: { job: 'job', attempt, slot, ...message } });
      expect(say(0)).toEqual([]);
      return say(1);
    },
  };
}

function runningJob() {
  const cluster = clusterOf('a', 'b');
  expect(cluster.open(2)).toEqual(['store pending attempt 1 checkpoint none', 'deploy to a', 'deploy to b']);
  expect(cluster.both({ type: 'ready' })).toEqual([
    'store running attempt 1 checkpoint none',
    'start to a',
    'start to b',
  ]);
  return cluster;
}

const snapshot = { type: 'snapshot', checkpointId: 1, subtasks: [] };

test('a cancel waits for the last counts, but not for a worker that is lost', () => {
  const cancel = { type: 'request', requestId: 1, request: { type: 'cancel' } };
  const ending = ['cancel to a', 'cancel to b', 'store cancelled attempt 1 checkpoint none', 'answer'];
  const { tell, both } = runningJob();
  expect(tell(cancel)).toEqual(['halt to a', 'halt to b']);
  expect(both({ type: 'halted' })).toEqual(ending);

  const other = runningJob();
  other.tell(cancel);
  expect(other.tell({ type: 'worker-lost', worker: 'b', reason: 'it died' })).toEqual(ending);
});

test('a job finishes only when its last checkpoint is stored and then committed', () => {
  const { both } = runningJob();
  expect(both({ type: 'ended' })).toEqual(['checkpoint to a', 'checkpoint to b']);
  expect(both(snapshot)).toEqual(['store running attempt 1 checkpoint 1', 'commit to a', 'commit to b']);
  expect(both({ type: 'committed', checkpointId: 1 })).toEqual([
    'cancel to a',
    'cancel to b',
    'store finished attempt 1 checkpoint 1',
  ]);
});

test('a worker lost during a checkpoint starts a new attempt, and the old one is no longer heard', () => {
  const { tell, both, handle } = runningJob();
  tell({ type: 'checkpoint-wanted' });
  expect(handle({ type: 'worker-lost', worker: 'b', reason: 'gone' }).slice(-2)).toEqual([
    'store restarting attempt 2 checkpoint none',
    'deploy to a',
  ]);
  expect(both(snapshot)).toEqual([]);
  expect(both({ type: 'failed', failure: { code: 'X', message: 'late news', fatal: true } })).toEqual([]);
});

test('a leaving worker is dismissed only after its checkpoint is committed', () => {
  const { both, handle } = runningJob();
  expect(handle({ type: 'worker-leaving', worker: 'b' })).toEqual(['checkpoint to a', 'checkpoint to b']);
  expect(both(snapshot)).not.toContain('dismiss');
  expect(both({ type: 'committed', checkpointId: 1 }).slice(-2)).toEqual(['deploy to a', 'dismiss']);
});

test('slots are spread evenly, starting at the least loaded worker', () => {
  const { core, open } = clusterOf('a', 'b', 'c');
  const slots = () => core.workers().map((worker) => worker.slots);
  open(7);
  expect(slots()).toEqual([3, 2, 2]);
  open(1, 'second');
  open(1, 'third');
  expect(slots()).toEqual([3, 3, 3]);
});
