import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { countingJob } from '../support/jobs.js';
import { eventually } from '../support/processes.js';
import { card, launchBrowser, openPage, rowsOf, screenshot } from './browser.js';

let browser;
let cluster: Cluster;

beforeAll(async () => {
  [browser, cluster] = await Promise.all([launchBrowser(), Cluster.start()]);
});
afterAll(() => Promise.all([browser?.close(), cluster?.close()]));

const button = (page, name) => page.getByRole('button', { name, exact: true });
const shows = (page, name, text) => eventually(async () => expect(await card(page, name).innerText()).toMatch(text));
const lists = (page, name, rows) => eventually(async () => expect(await rowsOf(page, name)).toEqual(rows));
const timelineIs = (page, summary) => page.getByRole('img', { name: summary, exact: true }).waitFor();
const EXPLANATION = 'Why has my window not fired?';

/** Sends the lesson's next records by keyboard, each when the trace shows the one before. */
async function step(page, records = 1) {
  for (let left = records; left > 0; left--) {
    const before = (await rowsOf(page, 'Trace')).length;
    await button(page, 'Send next').press('Enter');
    await eventually(async () => expect(await rowsOf(page, 'Trace')).toHaveLength(before + 1));
  }
}

it('plays the lesson on late records from start to end, and removes its job afterwards', async () => {
  const page = await openPage(browser, cluster.url);
  await shows(page, 'Jobs', /No jobs yet/);
  await page.getByRole('link', { name: 'Playground', exact: true }).press('Enter');
  await page.getByRole('link', { name: 'Late records' }).press('Enter');
  await page.getByRole('heading', { name: 'Late records' }).waitFor();
  await shows(page, EXPLANATION, /has had no record yet/);
  await screenshot(page, 'lesson-start');

  await step(page);
  await timelineIs(page, 'The watermark is 2.999 s; [0 s, 10 s) is open');
  await step(page);
  await timelineIs(page, 'The watermark is 10.999 s; [0 s, 10 s) is fired; [10 s, 20 s) is open');
  await step(page, 2);
  await timelineIs(page, 'The watermark is 14.999 s; [0 s, 10 s) is expired; [10 s, 20 s) is open');
  await step(page, 3);
  await lists(page, 'Trace', [
    ['1', 'a', '3 s', '3 s', '2.999 s', '[0 s, 10 s)', 'fired'],
    ['2', 'a', '11 s', '11 s', '10.999 s', '[10 s, 20 s)', 'fired'],
    ['3', 'a', '6 s', '11 s', '10.999 s', '[0 s, 10 s)', 'fired again'],
    ['4', 'a', '15 s', '15 s', '14.999 s', '[10 s, 20 s)', 'fired'],
    ['5', 'a', '8 s', '15 s', '14.999 s', '[0 s, 10 s)', 'late'],
    ['6', 'a,soon', '', '', '', '', expect.stringMatching(/^rejected\s.*"soon"/)],
    ['7', 'a', '21 s', '21 s', '20.999 s', '[20 s, 30 s)', 'waiting'],
  ]);
  await lists(page, 'Results', [
    ['3', '[10 s, 20 s)', 'a', '2', 'on-time'],
    ['2', '[0 s, 10 s)', 'a', '2', 'late'],
    ['1', '[0 s, 10 s)', 'a', '1', 'on-time'],
  ]);
  await button(page, 'All sent').waitFor();
  await screenshot(page, 'lesson-late');

  await page.getByLabel('Your own record').fill('b,36');
  await page.keyboard.press('Enter');
  await shows(page, 'Results', /4\s+\[20 s, 30 s\)\s+a\s+1/);

  await page.getByRole('link', { name: 'Jobs' }).click();
  await eventually(async () => expect(await cluster.json('GET', '/v1/jobs')).toEqual({ jobs: [] }));
});

it('marks the input that holds the minimum, at parallelism 2 and 8', async () => {
  const page = await openPage(browser, `${cluster.url}/#/playground/minimum`);
  const holders = () => page.locator('.inputs li.holds span').allInnerTexts();
  await step(page, 2);
  await shows(page, EXPLANATION, /waiting for stamped\/0, which is 11 s behind stamped\/1/);
  await eventually(async () => expect(await holders()).toEqual(['stamped/0']));
  await step(page, 3);
  await lists(page, 'Results', [['1', '[0 s, 10 s)', 'a', '1', 'on-time']]);
  await eventually(async () => expect(await holders()).toEqual(['stamped/1']));
  await shows(page, EXPLANATION, /waiting for stamped\/1/);
  await screenshot(page, 'lesson-parallel-2');

  await button(page, '8').press('Space');
  await lists(page, 'Trace', []);
  await step(page, 7);
  await shows(page, EXPLANATION, /waiting for stamped\/7, which has had no record yet/);
  await eventually(async () => expect(await holders()).toEqual(['stamped/7']));
  await lists(page, 'Results', []);
  await screenshot(page, 'lesson-parallel-8');
  await step(page, 2);
  await lists(page, 'Results', [['1', '[0 s, 10 s)', 'a', '1', 'on-time']]);
});

it.each([
  ['out-of-order', 7, ['[10 s, 20 s) 2', '[0 s, 10 s) 3']],
  ['sliding', 6, ['[15 s, 25 s) 1', '[10 s, 20 s) 2', '[5 s, 15 s) 3', '[0 s, 10 s) 1']],
  ['sessions', 5, ['[9 s, 24 s) 4']],
])('gives in the lesson %s the results that its hints promise', async (lesson, records, results) => {
  const page = await openPage(browser, `${cluster.url}/#/playground/${lesson}`);
  await step(page, records);
  await eventually(async () =>
    expect((await rowsOf(page, 'Results')).map((row) => `${row[1]} ${row[3]}`)).toEqual(results),
  );
  await screenshot(page, `lesson-${lesson}`);
});

it('submits, watches, traces, saves, rescales, cancels and forgets a job', async () => {
  const page = await openPage(browser, `${cluster.url}/#/submit`);
  const document = page.getByLabel('Job document');
  const example = await document.inputValue();
  await document.fill(example.replace('size: 5s', 'sise: 5s'));
  await button(page, 'Check').click();
  await page.getByText('steps.totals.window.sise').waitFor();
  await screenshot(page, 'submit');
  await document.fill(example);
  await button(page, 'Submit').click();

  await shows(page, 'Results in out', /\[\d\d:\d\d:\d\d, .*k\d/s);
  await shows(page, EXPLANATION, /A delay of \d+s would have kept .*; yours is 2s and lost \d/);
  await shows(page, 'Late records', /behind the watermark/);
  await shows(page, 'Throughput', /\d.* records\/s/);
  await shows(page, 'Checkpoints', /\d+ m?s .*B, 0 failed/);
  await page.getByLabel('Key to trace').fill('k1');
  await page.getByLabel('Key to trace').press('Enter');
  await eventually(async () =>
    expect(new Set((await rowsOf(page, 'Trace')).map((row) => row[1]))).toEqual(new Set(['k1'])),
  );
  await screenshot(page, 'job');
  await button(page, 'Stop tracing').click();

  const id = page.url().split('/').at(-1);
  await button(page, 'Savepoint').click();
  const saved = await page.getByText('Saved as').innerText();
  expect(saved).toBe(`Saved as ${(await cluster.status(id)).savepoints[0].id}`);
  await page.getByLabel('Parallelism').fill('3');
  await page.getByLabel('Parallelism').press('Enter');
  await page.getByText('Rescaled to a parallelism of 3').waitFor();
  await eventually(async () =>
    expect(await page.getByRole('group', { name: 'totals' }).getByRole('button').count()).toBe(3),
  );

  await page.getByRole('link', { name: 'Jobs' }).click();
  await shows(page, 'Jobs', /demo\s+running/);
  expect(await rowsOf(page, 'Workers')).toHaveLength(2);
  await screenshot(page, 'overview');
  await page.getByRole('link', { name: 'demo' }).click();
  await button(page, 'Cancel…').press('Enter');
  await screenshot(page, 'confirm');
  await button(page, 'Cancel the job').press('Enter');
  await cluster.reach(id, 'cancelled');
  await button(page, 'Forget…').click();
  await button(page, 'Forget the job').click();
  await eventually(async () => expect((await cluster.request('GET', `/v1/jobs/${id}`)).status).toBe(404));
});

it("shows an updating sink's table in place of its changes, and the job's warnings", async () => {
  const id = await cluster.submit({
    name: 'visits',
    parallelism: 2,
    sources: { visits: { type: 'http' } },
    steps: {
      unique: { type: 'dedupe', input: 'visits', key: 'id' },
      totals: { type: 'aggregate', input: 'unique', key: 'city', aggregates: { n: 'count()' } },
    },
    sinks: { out: { type: 'results', input: 'totals' } },
  });
  onTestFinished(() => cluster.json('POST', `/v1/jobs/${id}/cancel`));
  const page = await openPage(browser, `${cluster.url}/#/jobs/${id}`);
  for (const n of [1, 2]) {
    await cluster.text('POST', `/v1/jobs/${id}/sources/visits/records`, `{"id":${n},"city":"Oslo"}\n`.repeat(2));
    await lists(page, 'Table in out', [['Oslo', String(n)]]);
  }
  await shows(page, 'State', /totals\s*aggregate\s*1\s*1\s*[\d.]+ k?B/);
  await shows(page, EXPLANATION, /Warning: unique: It remembers every key/);
  await screenshot(page, 'job-updating');
});

it("shows users' text as text", async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const id = await cluster.submit(countingJob({ type: 'http' }, undefined, { name: `<b>name</b>` }));
  await cluster.text('POST', `/v1/jobs/${id}/sources/lines/records`, `${markup},0\na,5000\n${markup},1\na,${markup}\n`);
  const page = await openPage(browser, `${cluster.url}/#/jobs/${id}`);
  for (const name of ['Results in out', 'Late records', 'Rejected records']) await shows(page, name, markup);
  expect(await page.getByRole('heading', { level: 1 }).innerText()).toContain('<b>name</b>');
  expect(await page.locator('main img, h1 b').count()).toBe(0);
  await page.setViewportSize({ width: 390, height: 800 });
  await eventually(async () => expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390));
  await screenshot(page, 'job-narrow');
});

it('asks for the token, and says when the coordinator is gone and when it is back', async () => {
  const token = 'a-token-made-up-for-this-test';
  const guarded = await Cluster.start({ workers: 0, env: { STRANDLINE_TOKEN: token } });
  onTestFinished(() => guarded.close());
  const page = await openPage(browser, guarded.url);
  await page.getByLabel('Token').fill('another');
  await page.keyboard.press('Enter');
  await page.getByText('The coordinator refused that token').waitFor();
  await screenshot(page, 'token');
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
  await shows(page, 'Workers', /No workers/);
  expect(page.url()).not.toContain(token);

  await guarded.coordinator.kill();
  const gone = page.getByRole('alert').filter({ hasText: 'The coordinator does not answer' });
  await gone.waitFor();
  await screenshot(page, 'gone');
  guarded.startCoordinator();
  await gone.waitFor({ state: 'detached' });
});
