import { describe, expect, it } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { explain } from '../explain/explain.js';
import { faultOf } from '../service/worker-messages.js';
import { jobWarnings } from './job-status.js';
import { Progress } from './progress.js';

const document = {
  sources: { a: { type: 'http', partitions: 2 }, b: { type: 'http', partitions: 2 } },
  sinks: { out: { type: 'discard', input: ['a', 'b'] } },
};

function watch(job = document) {
  const progress = new Progress(planJob(job, { parallelism: 2 }));
  const blank = progress.reports;
  const report = (name, fields) => {
    const subtasks = [{ ...blank.find(({ node, index }) => `${node}/${index}` === name), ...fields }];
    expect(faultOf({ type: 'report', job: 'j', attempt: 1, slot: 0, subtasks })).toBeUndefined();
    progress.update(subtasks);
  };
  return { progress, report, warnings: () => jobWarnings({}, progress) };
}

const lacking = { fields: { seen: [], unseen: ['user.idd'], others: ['user', 'user.id'] } };
const having = { fields: { seen: ['user.idd'], unseen: [], others: [] } };
const MISSING = 'The job names the field "user.idd", which has been in no record. Did you mean "user.id"?';

describe('a field that has been in no record', () => {
  it('is warned of once, until it turns up anywhere in the union', () => {
    const { report, warnings } = watch();
    report('a/0', lacking);
    report('a/1', lacking);
    expect(warnings()).toEqual([MISSING]);
    report('b/1', having);
    expect(warnings()).toEqual([]);
  });

  it('is not excused by a stream that it never meets', () => {
    const sinks = { one: { type: 'discard', input: 'a' }, other: { type: 'discard', input: 'b' } };
    const { report, warnings } = watch({ ...document, sinks });
    report('a/0', lacking);
    report('b/1', having);
    expect(warnings()).toEqual([MISSING.replace('no record', 'no record of a')]);
    report('a/1', having);
    expect(warnings()).toEqual([]);
  });

  it('is still warned of after a restart, and once the job has ended', () => {
    const { progress, report, warnings } = watch();
    report('a/0', lacking);
    report('a/0', { fields: { seen: [], unseen: [], others: [] } });
    expect(warnings()).toEqual([MISSING]);
    expect(jobWarnings({}, new Progress(progress.plan, [], progress.reports))).toEqual([MISSING]);
  });

  it('is not one that a subtask had before a rescale', () => {
    const { progress, report, warnings } = watch();
    report('a/1', having);
    progress.redeploy(planJob(document, { parallelism: 1 }), [], []);
    report('a/0', lacking);
    expect(warnings()).toEqual([]);
  });
});

it('gives the warnings of the plan, of admission and of subtasks, each once', () => {
  const { progress, report } = watch();
  progress.plan.warnings.push('Planned.');
  report('a/0', { warnings: ['Odd.'] });
  report('a/1', { warnings: ['Odd.', 'Odder.'] });
  report('a/1', {});
  expect(jobWarnings({ warnings: ['Admitted.'] }, progress)).toEqual(['Planned.', 'Admitted.', 'a: Odd.', 'a: Odder.']);
});

it('bounds what a node says, and says so', () => {
  const { report, warnings } = watch();
  report('a/0', { warnings: Array.from({ length: 500 }, (_, n) => `${n} ${'x'.repeat(5000)}`) });
  expect(warnings()).toHaveLength(11);
  expect(warnings()[0].length).toBeLessThan(1010);
  expect(warnings().at(-1)).toBe('a: It has more warnings than are shown.');
});

describe('rejected records', () => {
  const rejectedSamples = [{ raw: '1', reason: 'connect ECONNREFUSED', partition: null, position: null }];

  it.each([
    [10, 9, ['a has rejected 90% of its 10 records, so the results lack them. One reason: connect ECONNREFUSED.']],
    [10, 2, []],
    [1000, 99, []],
  ])('of %i, with %i rejected', (read, rejected, expected) => {
    const { report, warnings } = watch();
    report('a/0', { in: read, rejected, rejectedSamples });
    expect(warnings()).toEqual(expected);
  });

  it('are warned of during an outage that follows a long good run', () => {
    const { report, warnings } = watch();
    report('a/0', { in: 1_000_000 });
    report('a/0', { in: 1_000_200, rejected: 180 });
    expect(warnings()).toEqual(['a has rejected 90% of its latest 200 records, so the results lack them.']);
    report('a/0', { in: 1_000_400, rejected: 180 });
    expect(warnings()).toEqual([]);
  });
});

it('keeps explain from saying that nothing is wrong', () => {
  const { plan, reports } = watch().progress;
  const observed = { plan, reports, state: 'finished', error: undefined, workers: [], nowMs: 0 };
  expect(explain({ ...observed, warnings: [] }).summary).toMatch(/^Nothing is wrong/);
  expect(explain({ ...observed, warnings: ['Odd.'] })).toMatchObject({
    summary: expect.stringMatching(/^Nothing is stuck: .* But see the warnings\.$/),
    warnings: ['Odd.'],
  });
});
