/** From a worker's SIGKILL until the job runs again, and until an exactly-once sink shows new rows. */
import { Cluster } from '../support/cluster.js';
import { eventually } from '../support/processes.js';
import { type Benchmark, spread, turnByTurn } from './benchmark.js';
import { totals } from './jobs.js';

const RECORDS_PER_SECOND = 500_000;
/** With four records for each key, 98% of the keys are in state. */
const RECORDS_PER_KEY = 4;
const PATIENCE_MS = 120_000;

export const recovery: Benchmark = async ({ scale, runs }) => {
  const turns = await turnByTurn(runs, { few: () => recover(10_000), many: () => recover(Math.ceil(1e6 * scale)) });
  const figuresOf = (results: typeof turns.few) => ({
    runningSeconds: spread(results.map(({ runningSeconds }) => runningSeconds)),
    outputSeconds: spread(results.map(({ outputSeconds }) => outputSeconds)),
    checkpointMb: results[0]!.checkpointMb,
  });
  return { tenThousandKeys: figuresOf(turns.few), millionKeys: figuresOf(turns.many) };
};

/** `byKey` holds the state and never fires; `pulse` gives a row for every tenth of a second. */
function jobWith(keys: number) {
  const time = { time: { field: 'ts' }, watermark: { type: 'monotonic' } };
  return {
    name: 'recovery',
    parallelism: 2,
    sources: { events: { type: 'generator', keys, rate: RECORDS_PER_SECOND, ...time } },
    steps: {
      byKey: totals({ type: 'tumbling', size: '36500d' }),
      pulse: { ...totals({ type: 'tumbling', size: '100ms' }), key: undefined },
    },
    sinks: { rest: { type: 'discard', input: 'byKey' }, out: { type: 'results', input: 'pulse' } },
  };
}

async function recover(keys: number) {
  const cluster = await Cluster.start({ workers: 2 });
  try {
    const id = await cluster.submit(jobWith(keys));
    const until = (what: string, holds: (status) => unknown) =>
      eventually(async () => {
        const status = await cluster.status(id);
        if (await holds(status)) return status;
        throw new Error(`Waited in vain for ${what}:\n${cluster.log}`);
      }, PATIENCE_MS);

    const { checkpoints } = await until('the keys', ({ nodes }) => nodes.byKey.in >= keys * RECORDS_PER_KEY);
    const before = await until('a checkpoint', (now) => now.checkpoints.completed >= checkpoints.completed + 2);

    const killedAt = performance.now();
    const secondsSinceKill = () => (performance.now() - killedAt) / 1000;
    await cluster.workers[0]!.kill();
    await until('a restart', ({ attempt, state }) => attempt > before.attempt && state === 'running');
    const runningSeconds = secondsSinceKill();
    // Whatever shows by now may be from before the kill.
    const shown = (await cluster.rows(id, 'out')).length;
    await until('new rows', async () => (await cluster.rows(id, 'out', shown)).length > 0);
    return { runningSeconds, outputSeconds: secondsSinceKill(), checkpointMb: before.lastCheckpoint.bytes / 1e6 };
  } finally {
    await cluster.close();
  }
}
