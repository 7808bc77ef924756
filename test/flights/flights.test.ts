/** `npm run test:flights`: the examples in examples/flights, on all of their data. */
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseCsv } from 'csv-parse/sync';
import { globSync } from 'tinyglobby';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { Cluster, parseLines } from '../support/cluster.js';
import { expectSameRows } from '../support/expected.js';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const DAYS = 182;

let cluster: Cluster;
let hourly: object[];
let worst: object[];

beforeAll(async () => {
  cluster = await Cluster.start({ workers: 2 });
  execFileSync(process.execPath, ['examples/flights/export.js', join(cluster.folder, 'data')], { stdio: 'pipe' });
  const files = textsOf('data/flights-*.csv');
  hourly = meanDelays(files, HOUR_MS);
  worst = worstOfEachDay(meanDelays(files, DAY_MS), parseCsv(textsOf('data/airports.csv')[0], { columns: true }));
});
afterAll(() => cluster?.close());

describe.each([1, 2, 4])('at parallelism %i', (parallelism) => {
  it('gives the plain computation of each airport and hour', async () => {
    const { nodes, rows } = await run('flights.yaml', parallelism);
    expect(nodes.hourly).toMatchObject({ late: 0, rejected: 0 });
    expect(new Set(nodes.hourly.subtasks.map(({ worker }) => worker)).size).toBe(Math.min(parallelism, 2));
    expectSameRows('hourly', rows, hourly);
  });

  it('names the ten worst airports of each day', async () => {
    const { rows } = await run('worst-airports.yaml', parallelism);
    expectSameRows('worst', rows, worst);
    expect(new Set(rows.map(({ day }) => day)).size).toBe(DAYS);
    expect(rows.filter(({ airport }) => !airport)).toEqual([]);
  });
});

async function run(example: string, parallelism: number) {
  const job = { ...parse(readFileSync(join('examples/flights', example), 'utf8')), parallelism };
  const { nodes } = await cluster.reach(await cluster.submit(job), 'finished', 300_000);
  const rows = textsOf(`${job.sinks.out.path}/*`).flatMap(parseLines);
  rmSync(join(cluster.folder, job.sinks.out.path), { recursive: true });
  expect(nodes.flights).toMatchObject({ in: 3_000_000, rejected: 0 });
  return { nodes, rows };
}

function textsOf(pattern: string) {
  return globSync(pattern, { cwd: cluster.folder, absolute: true }).map((path) => readFileSync(path, 'utf8'));
}

/** Delays are whole minutes, so their sums are exact in any order, and the means must match to the last digit. */
function meanDelays(files: string[], sizeMs: number) {
  const windows = new Map();
  for (const line of files.flatMap((text) => text.trim().split('\n').slice(1))) {
    const [date, delay, , origin] = line.split(',');
    const windowStart = Math.floor(Date.parse(`${date.replace(' ', 'T')}Z`) / sizeMs) * sizeMs;
    const name = `${origin} ${windowStart}`;
    const window = windows.get(name) ?? { origin, windowStart, flights: 0, minutes: 0, delays: 0 };
    windows.set(name, window);
    window.flights++;
    window.minutes += Number(delay);
    if (delay !== '') window.delays++;
  }
  return Array.from(windows.values(), ({ minutes, delays, ...window }) => ({
    ...window,
    windowEnd: window.windowStart + sizeMs,
    meanDelay: delays > 0 ? minutes / delays : null,
  }));
}

function worstOfEachDay(daily, airports) {
  const names = new Map(airports.map(({ iata, name }) => [iata, name]));
  const delayOf = ({ meanDelay }) => meanDelay ?? -Infinity;
  return [...new Set(daily.map(({ windowStart }) => windowStart))].flatMap((start) =>
    daily
      .filter(({ windowStart }) => windowStart === start)
      .sort((a, b) => delayOf(b) - delayOf(a) || (a.origin < b.origin ? -1 : 1))
      .slice(0, 10)
      .map(({ origin, flights, meanDelay }, index) => ({
        day: new Date(start).toISOString().slice(0, 10),
        place: index + 1,
        origin,
        airport: names.get(origin),
        flights,
        meanDelay,
      })),
  );
}
