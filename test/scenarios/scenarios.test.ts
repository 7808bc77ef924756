import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, it } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { play } from './play.js';

const folder = new URL('.', import.meta.url);
const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.json'));

let cluster: Cluster;
beforeAll(async () => void (cluster = await Cluster.start({ workers: 2 })));
afterAll(() => cluster?.close());

it.concurrent.each(files.sort())('%s', (file) =>
  play(cluster, JSON.parse(readFileSync(new URL(file, folder), 'utf8'))),
);
