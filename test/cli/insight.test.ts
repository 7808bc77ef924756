/** Explain, trace, metrics and the API's description, on a cluster of real processes. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { Cluster, parseLines } from '../support/cluster.js';
import { countingJob } from '../support/jobs.js';
import { eventually, strandline, StrandlineProcess } from '../support/processes.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start();
});
afterAll(() => cluster.close());

async function submit(job, query = '') {
  const id = await cluster.submit(job, query);
  onTestFinished(() => cluster.request('POST', `/v1/jobs/${id}/cancel`));
  await cluster.reach(id, 'running');
  return id;
}

const post = (id, lines) => cluster.text('POST', `/v1/jobs/${id}/sources/lines/records`, lines);

function writeJob(name, job) {
  writeFileSync(join(cluster.folder, name), typeof job === 'string' ? job : JSON.stringify(job));
  return name;
}

describe('explain', () => {
  it.each([
    ['parallelism-8', 7, { subtask: 7, reason: 'no-records', watermark: null, needsTimestamp: 1538359893999 }],
    ['parallelism-2', 2, { subtask: 0, reason: 'behind', watermark: 1538359880000, needsTimestamp: 1538359902999 }],
  ])('names the subtask that holds %s back after %i records', async (name, records, blocker) => {
    const { job, steps } = JSON.parse(readFileSync(`test/scenarios/basics/${name}.json`, 'utf8'));
    const { format, time } = job.sources.lines;
    const id = await submit({ ...job, sources: { lines: { type: 'http', parallelism: 1, format, time } } });
    await post(
      id,
      steps
        .slice(0, records)
        .flatMap((step) => step.send)
        .join('\n'),
    );
    await eventually(async () => {
      const { nodes } = await cluster.status(id);
      expect(nodes.counts.in).toBe(records);
      for (const { inputs } of [{ inputs: nodes.stamped.subtasks }, ...nodes.counts.subtasks]) {
        expect(inputs.map((input) => input.watermark)).toEqual(steps[records - 1].watermarks.stamped);
      }
    });

    const { summary, blockers } = await cluster.json('GET', `/v1/jobs/${id}/explain`);
    expect(blockers[0]).toEqual({ node: 'stamped', partition: null, ...blocker });
    expect(summary).toContain(`counts is waiting for stamped/${blocker.subtask}, which`);
    const { stdout } = await cluster.cli('explain', name);
    expect(stdout).toContain(`counts is waiting for stamped/${blocker.subtask}, which`);
    expect(stdout).toMatch(new RegExp(`stamped/${blocker.subtask} +- +${blocker.reason} .*${blocker.needsTimestamp}`));
  });

  it('is printed by run when a window waits with no progress', async () => {
    const job = writeJob('stalls.json', countingJob({ type: 'http', partitions: 2 }));
    const run = new StrandlineProcess(['run', job], { cwd: cluster.folder });
    onTestFinished(() => run.kill());
    const url = await eventually(() => /Post lines to (\S+)/.exec(run.stderr)[1]);
    await fetch(url, { method: 'POST', body: 'a,1\na,5000\n' });
    await eventually(() =>
      expect(run.stderr).toContain('counts is waiting for partition 1 of lines, which has had no'),
    );
  });
});

describe('trace', () => {
  it('prints a table under run, which ends with advice on the delay', async () => {
    writeFileSync(join(cluster.folder, 'in.csv'), 'a,500\nb,2500\na,100\n');
    const job = writeJob('traced.json', countingJob({ type: 'file', path: 'in.csv' }));
    const { stdout, stderr } = await strandline(['run', job, '--trace'], { cwd: cluster.folder });
    expect(parseLines(stdout)).toHaveLength(2);
    expect(stderr.split('\n').slice(0, 7)).toEqual([
      'KEY         EVENT TIME    HIGHEST SEEN  WATERMARK     SEEN BY     WINDOW                OUTCOME',
      '-- 1970-01-01, UTC',
      'a           00:00:00.500  00:00:00.500  00:00:00.499  lines/0     [00:00:00, 00:00:01)  waiting',
      'b           00:00:02.500  00:00:02.500  00:00:02.499  lines/0     [00:00:02, 00:00:03)  waiting',
      '  => counts/0 fired [00:00:00, 00:00:01): {"key":"a","windowStart":0,"windowEnd":1000,"n":1}',
      'a           00:00:00.100  00:00:02.500  00:00:02.499  lines/0     [00:00:00, 00:00:01)  late: counts was at 00:00:02.499',
      '  => counts/0 fired [00:00:02, 00:00:03) as the input ended: {"key":"b","windowStart":2000,"windowEnd":3000,"n":1}',
    ]);
    expect(stderr).toContain('lines: A delay of 3s would have kept every record; yours is 0s and lost 33.3%.');
  });

  it("follows a TypeScript job's records through its functions", async () => {
    writeFileSync(join(cluster.folder, 'typed.txt'), 'a 1000\nb 1500\na 2000\n');
    const job = writeJob(
      'typed.ts',
      `import { job, sinks, sources, watermarks, windows } from 'strandline';
      export default job('typed', (flow) => {
        flow
          .read(sources.file({ path: 'typed.txt', format: { type: 'text' } }))
          .map((line) => line.split(' '))
          .withEventTime((words) => Number(words[1]), watermarks.bounded('0'))
          .flatMap((words) => [words[0]])
          .filter((name) => name !== 'b')
          .keyBy((name) => name)
          .window(windows.session('5s'))
          .process((names) => [names.length])
          .write(sinks.print());
      });`,
    );
    const { stderr } = await strandline(['run', job, '--trace'], { cwd: cluster.folder });
    expect(stderr).toMatch(/00:00:01.500 .* filtered out by /);
    expect(stderr).toMatch(/^a +00:00:02 +00:00:02 +00:00:01.999 .* \[00:00:01, 00:00:07\) +waiting$/m);
    expect(stderr).toMatch(/fired \[00:00:01, 00:00:07\) as the input ended: \[2\]$/m);
  });

  it('follows one key of a running job across workers and a rescale, until Ctrl-C', async () => {
    const id = await submit(countingJob({ type: 'http' }, undefined, { parallelism: 2 }));
    const trace = new StrandlineProcess(['trace', id, '--key', 'flink', '--json', '--url', cluster.url]);
    onTestFinished(() => trace.kill());
    await eventually(() => expect(trace.stderr).toContain('Tracing counts, the key "flink"'));
    await post(id, 'hello,100\nflink,200\n');
    await eventually(() => expect(trace.stdout).toContain('\n'));
    await cluster.json('POST', `/v1/jobs/${id}/rescale`, { parallelism: 3 });
    await post(id, 'flink,300\nhello,400\n');
    await eventually(() =>
      expect(parseLines(trace.stdout)).toMatchObject([
        { key: 'flink', subtask: 1, stampedBy: 'lines/0', eventTime: 200, watermark: 199, outcome: 'waiting' },
        { key: 'flink', subtask: 2, eventTime: 300 },
      ]),
    );
    expect((await trace.kill('SIGINT')).status).toBe(130);
    await cluster.json('POST', `/v1/jobs/${id}/cancel`);
    expect(await cluster.json('GET', `/v1/jobs/${id}/trace`)).toMatchObject({ on: false, rows: [] });
  });

  it('refuses a sample that is no share', async () => {
    const id = await submit(countingJob({ type: 'http' }));
    expect((await cluster.request('GET', `/v1/jobs/${id}/trace?sample=5`)).status).toBe(400);
  });
});

it('has metrics for a watermark only while there is one, and for a job only until it ends', async () => {
  const id = await submit(countingJob({ type: 'http', partitions: 2 }, undefined, { parallelism: 2 }));
  async function series(name) {
    const lines = (await cluster.text('GET', '/metrics')).split('\n');
    return lines
      .filter((line) => line.startsWith(`strandline_${name}`) && line.includes(id))
      .map((line) => line.replace(/^\w+\{job_id="\w+",job_name="counts",?|,node_type="\w+"|["}]/g, ''));
  }
  await post(id, 'secret-key,1500\nsecret-key,soon\n');
  await eventually(async () => {
    expect(await series('watermark_timestamp_seconds')).toEqual(['node=lines,subtask=0 1.499']);
    expect(await series('records_rejected_total')).toContain('node=lines,subtask=0,attempt=1 1');
    expect(await series('input_holds_minimum')).toContain('node=counts,subtask=0,input=lines/1 1');
    expect(await series('input_watermark_timestamp_seconds')).toContain('node=counts,subtask=0,input=lines/0 1.499');
  });
  expect(await cluster.text('GET', '/metrics')).not.toContain('secret-key');

  await cluster.json('POST', `/v1/jobs/${id}/sources/lines/close?partition=0`);
  await eventually(async () => expect(await series('watermark_')).toEqual([]));
  await cluster.json('POST', `/v1/jobs/${id}/cancel`);
  expect(await series('')).toEqual([]);
});

describe('the descriptions', () => {
  const ajv = new Ajv2020({ strict: false, validateFormats: false });

  it('fit what the routes answer', async () => {
    const { paths } = await cluster.json('GET', '/v1/openapi.json');
    const id = await submit(countingJob({ type: 'http' }), '?trace=true');
    await post(id, 'a,1\na,5000\na,2\nb\n');
    await eventually(async () => expect((await cluster.json('GET', `/v1/jobs/${id}/trace`)).rows).toHaveLength(4));
    for (const path of [
      '/v1/jobs',
      '/v1/workers',
      ...['', '/explain', '/trace'].map((end) => `/v1/jobs/{job}${end}`),
    ]) {
      const { schema } = paths[path].get.responses[200].content['application/json'];
      ajv.validate(schema, await cluster.json('GET', path.replace('{job}', id)));
      expect(ajv.errors, path).toBeNull();
      expect(ajv.validate(schema, {}), path).toBe(false);
    }
    const { requestBody, parameters } = paths['/v1/jobs'].post;
    expect(parameters.map(({ name }) => name)).toEqual(['dryRun', 'from', 'trace']);
    expect(ajv.validate(requestBody.content['application/json'].schema, countingJob({ type: 'http' }))).toBe(true);
  });

  it('include a schema, served and shipped, that takes every example and no misspelling', async () => {
    const schema = await cluster.json('GET', '/v1/job.schema.json');
    expect(JSON.parse(readFileSync('dist/job.schema.json', 'utf8'))).toEqual(schema);
    const examples = readdirSync('examples', { recursive: true }).filter((name) => name.endsWith('.yaml'));
    expect(examples).not.toEqual([]);
    for (const name of examples) {
      expect(ajv.validate(schema, parse(readFileSync(resolve('examples', name), 'utf8'))), name).toBe(true);
    }
    expect(ajv.validate(schema, countingJob({ type: 'http', partitons: 2 }))).toBe(false);
  });
});
