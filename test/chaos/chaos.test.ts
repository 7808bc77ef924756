/**
 * Runs file-to-file jobs on real processes, over and over, while they are killed, frozen and rescaled.
 * `CHAOS_FAULTS` is the least number of faults for each job. That with joins gets a fifth, and one of each kind at least.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFailed, onTestFinished } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { expectSameRows, sessionTotals, tumblingTotals } from '../support/expected.js';
import { Faults, SEED, seededDraws } from '../support/faults.js';
import { LINE_COUNT, SOURCE, writeInput } from './input.js';
import { joinedPlainly, joinsJob } from './joins.js';
import { OutputWatch } from './output-watch.js';

const FAULTS_MIN = Number(process.env.CHAOS_FAULTS ?? 50);
const TIMEOUT_MS = 300_000 + 20_000 * FAULTS_MIN;

/** Each run is disturbed from its start to its end, and checked. `submit` is given the folder to write to. */
async function runUnderFaults(name, submit, check, faultsMin = FAULTS_MIN) {
  const draw = seededDraws(SEED);
  const cluster = await Cluster.start({ workers: 3 });
  const faults = new Faults(cluster, draw);
  onTestFinished(() => cluster.close());
  onTestFailed(() =>
    console.error(`${cluster.log.slice(-20_000)}\nCHAOS_SEED=${SEED}, after: ${faults.history.join('; ')}`),
  );
  const input = writeInput(cluster.folder, draw);

  let [runs, restarts] = [0, 0];
  while (faults.history.length < faultsMin) {
    const out = `out-${++runs}`;
    const output = new OutputWatch(join(cluster.folder, out));
    const id = await submit(cluster, out);
    while (faults.history.length < faultsMin && (await faults.strike(id)));
    const status = await cluster.reach(id, 'finished', 120_000);
    output.finish();
    expect(status.nodes.events).toMatchObject({
      in: LINE_COUNT,
      late: input.late.length,
      rejected: input.broken.length,
    });
    await check(input, output, (sink) => cluster.rows(id, sink));
    restarts += status.attempt - 1;
  }
  expect(restarts, 'the faults must have hit the job').toBeGreaterThan(faultsMin / 4);
  console.log(
    `${name}: CHAOS_SEED=${SEED}, ${faults.history.length} faults, ${restarts} restarts, ${runs} runs of ${LINE_COUNT} lines`,
  );
}

it('loses and doubles no row of a job with windows', { timeout: TIMEOUT_MS }, () => {
  const windowOf = (window) => ({
    type: 'window',
    input: 'events',
    key: 'key',
    window,
    aggregates: { n: 'count()', total: 'sum(value)' },
  });
  const files = {
    copy: 'events',
    late: 'events.late',
    rejected: 'events.rejected',
    totals: 'byTime',
    sessions: 'bySession',
  };
  const submit = (cluster, out) =>
    cluster.submit({
      parallelism: 3,
      checkpoint: { interval: '100ms' },
      sources: { events: { type: 'file', ...SOURCE } },
      steps: {
        byTime: windowOf({ type: 'tumbling', size: '10s' }),
        bySession: windowOf({ type: 'session', gap: '3s' }),
      },
      sinks: {
        ...Object.fromEntries(
          Object.entries(files).map(([id, input]) => [id, { type: 'file', input, path: `${out}/${id}` }]),
        ),
        kept: { type: 'results', input: 'byTime' },
      },
    });

  return runUnderFaults('windows', submit, async ({ onTime, late, broken }, output, resultsOf) => {
    expectSameRows('copy', output.rowsOf('copy'), onTime);
    expectSameRows('late', output.rowsOf('late'), late);
    expectSameRows(
      'rejected',
      output.rowsOf('rejected').map(({ raw, position }) => ({ raw, position })),
      broken,
    );
    expectSameRows('sessions', output.rowsOf('sessions'), sessionTotals(onTime, 3000));
    const totals = tumblingTotals(onTime, 10_000);
    expectSameRows('totals', output.rowsOf('totals'), totals);
    const kept = await resultsOf('kept');
    expectSameRows(
      'kept',
      kept.map(({ value }) => value),
      totals,
    );
    expect(
      kept.filter(({ seq }, index) => seq !== index + 1),
      'gaps or repeats in seq',
    ).toEqual([]);
  });
});

it('loses and doubles no row of a TypeScript job with state', { timeout: TIMEOUT_MS }, () => {
  const submit = async (cluster, out) => {
    const code = readFileSync(new URL('stateful-job.ts', import.meta.url), 'utf8');
    writeFileSync(join(cluster.folder, 'job.ts'), code.replaceAll('OUT/', `${out}/`));
    const submitted = await cluster.cli('submit', 'job.ts');
    expect(submitted).toMatchObject({ status: 0 });
    return submitted.stdout.trim();
  };

  return runUnderFaults('TypeScript', submit, ({ onTime }, output) => {
    expectSameRows('timers', output.rowsOf('timers'), tumblingTotals(onTime, 10_000));
    expectSameRows('sessions', output.rowsOf('sessions'), sessionTotals(onTime, 3000));
  });
});

it('loses and doubles no result of a join', { timeout: TIMEOUT_MS }, () => {
  const submit = (cluster, out) => cluster.submit(joinsJob(cluster.folder, out));
  let expected;
  const check = ({ onTime }, output) => {
    const { plain, ...appended } = (expected ??= joinedPlainly(onTime));
    for (const [id, rows] of Object.entries(appended)) expectSameRows(id, output.rowsOf(id), rows);
    // Files are in no order, so each row inserted must be one that is deleted again, or one of the table.
    const changes = (op) => output.rowsOf('plain').flatMap(({ $op, ...row }) => ($op === op ? [row] : []));
    expectSameRows('plain', changes('insert'), [...changes('delete'), ...plain]);
  };
  return runUnderFaults('joins', submit, check, Math.max(10, FAULTS_MIN / 5));
});
