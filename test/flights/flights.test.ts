/** `npm run test:flights`: the example in examples/flights, on all of its data. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { Cluster, parseLines } from '../support/cluster.js';

const HOUR_MS = 3_600_000;

let cluster: Cluster;
let expected: string[];

beforeAll(async () => {
  cluster = await Cluster.start({ workers: 2 });
  execFileSync(process.execPath, ['examples/flights/export.js', join(cluster.folder, 'flights')], { stdio: 'pipe' });
  expected = computePlainly(textsIn('flights'));
});
afterAll(() => cluster?.close());

it.each([1, 2, 4])('gives every row of the plain computation at parallelism %i', async (parallelism) => {
  const job = { ...parse(readFileSync('examples/flights/flights.yaml', 'utf8')), parallelism };
  job.sources.flights.path = 'flights/*.csv';
  const { nodes } = await cluster.reach(await cluster.submit(job), 'finished', 300_000);
  const actual = textsIn('results')
    .flatMap(parseLines)
    .map((row) => [row.origin, row.windowStart, row.windowEnd, row.flights, row.meanDelay].join())
    .sort();
  rmSync(join(cluster.folder, 'results'), { recursive: true });

  expect(nodes).toMatchObject({ flights: { in: 3_000_000, rejected: 0 }, hourly: { late: 0, rejected: 0 } });
  expect(new Set(nodes.hourly.subtasks.map(({ worker }) => worker)).size).toBe(Math.min(parallelism, 2));
  // A diff of so many rows would take minutes to make, so show the first that differs.
  const differing = expected.findIndex((row, index) => row !== actual[index]);
  expect(actual[differing]).toBe(expected[differing]);
  expect(actual.length).toBe(expected.length);
});

function textsIn(name: string) {
  const folder = join(cluster.folder, name);
  const visible = readdirSync(folder).filter((file) => !file.startsWith('.'));
  return visible.map((file) => readFileSync(join(folder, file), 'utf8'));
}

/** Delays are whole minutes, so their sums are exact in any order, and the means must match to the last digit. */
function computePlainly(files: string[]) {
  const hours = new Map<string, { flights: number; minutes: number; delays: number }>();
  for (const line of files.flatMap((text) => text.trim().split('\n').slice(1))) {
    const [date, delay, , origin] = line.split(',');
    const start = Date.parse(`${date!.slice(0, 10)}T${date!.slice(11, 13)}:00Z`);
    const name = [origin, start, start + HOUR_MS].join();
    const hour = hours.get(name) ?? { flights: 0, minutes: 0, delays: 0 };
    hours.set(name, hour);
    hour.flights++;
    hour.minutes += Number(delay);
    if (delay !== '') hour.delays++;
  }
  return [...hours]
    .map(([name, { flights, minutes, delays }]) => [name, flights, delays > 0 ? minutes / delays : null].join())
    .sort();
}
