/** Under `follow`, every line is read once, whatever a rotation calls its files and whenever it happens. */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../../shared/clock.js';
import { contextIn, folderWith } from '../../../test/support/files.js';
import { Reading } from '../../../test/support/reading.js';
import { DataFile } from './data-file.js';
import { createFileSource } from './file-source.js';
import { KnownFiles } from './known-files.js';
import { listFiles } from './list-files.js';
import { openSuccessor } from './rotation.js';

/** Lets a rotation fall between two looks at the disk. Test files share their modules, so this one cannot mock any. */
function afterFirstStat(name, action) {
  const { stat } = fs.promises;
  const useStat = (replacement) => {
    fs.promises.stat = replacement;
    syncBuiltinESMExports();
  };
  let hasActed = false;
  useStat((path, ...options) =>
    stat(path, ...options).finally(() => {
      if (hasActed || !path.endsWith(name)) return;
      hasActed = true;
      action();
    }),
  );
  onTestFinished(() => {
    useStat(stat);
    expect(hasActed).toBe(true);
  });
}

const PATIENT = { timeout: 30_000, interval: 10 };
const lines = (...numbers) => numbers.map((n) => `{"n":${n}}\n`).join('');

/** A source with a reader for each partition, as the runtime has them. */
class Job {
  warnings = [];
  #root;
  #path;
  #source;
  #saved = { listing: null, positions: new Map() };
  #readings = new Map();
  #earlier = [];

  constructor(path, files, links = {}) {
    this.#root = folderWith(files);
    this.#path = path;
    for (const [name, target] of Object.entries(links)) this.link(name, target);
    onTestFinished(() => this.#source?.close());
  }

  get partitions() {
    return [...this.#readings.keys()];
  }

  get #numbers() {
    return [...this.#earlier, ...[...this.#readings.values()].flatMap(({ records }) => records.map(({ n }) => n))];
  }

  async start() {
    const node = { fields: 'all', parallelism: 1, connector: { type: 'file', path: this.#path, follow: true } };
    this.#source = await createFileSource(node, contextIn(this.#root, { warn: (text) => this.warnings.push(text) }));
    this.#source.listingMemory.restore(JSON.parse(JSON.stringify(this.#saved.listing)));
    for (const [name, position] of this.#saved.positions) this.#open(name, position);
    return this;
  }

  stop() {
    this.#earlier = this.#numbers;
    const positions = new Map([...this.#readings].map(([name, reading]) => [name, reading.stop()]));
    this.#saved = { listing: this.#source.listingMemory.save(), positions };
    this.#readings.clear();
  }

  /** Waits until all that is on disk has been listed and read, which is to give these numbers. */
  async hasRead(...numbers) {
    await vi.waitFor(async () => {
      const names = (await this.#source.listPartitions()).filter((name) => !this.#readings.has(name));
      const positions = await this.#source.startOf(names);
      names.forEach((name, index) => this.#open(name, positions[index]));
      expect(this.#source.listingMemory.save().listedAtMs).toBeGreaterThan(this.changedAtMs ?? 0);
      expect([...this.#readings.values()].filter(({ status }) => !['empty', 'idle', 'ended'].includes(status))).toEqual(
        [],
      );
      expect(this.#numbers.length).toBeGreaterThanOrEqual(numbers.length);
    }, PATIENT);
    expect(this.#numbers.toSorted((a, b) => a - b)).toEqual(numbers);
    expect([...this.#readings.values()].flatMap(({ rejected }) => rejected)).toEqual([]);
  }

  #open(name, position) {
    const reading = new Reading(this.#source, name, position);
    this.#readings.set(name, reading);
    void reading.toEnd();
  }

  #at(name) {
    this.changedAtMs = Date.now() + 1;
    const path = join(this.#root, name);
    fs.mkdirSync(dirname(path), { recursive: true });
    return path;
  }

  /** File times tick coarsely, and no real rotation follows another within a tick, so it lets one pass. */
  append(name, text) {
    const path = this.#at(name);
    for (const until = Date.now() + 12; Date.now() < until;);
    fs.appendFileSync(path, text);
  }

  rename(from, to) {
    fs.renameSync(this.#at(from), this.#at(to));
  }

  pack(from, to) {
    fs.writeFileSync(this.#at(to), gzipSync(fs.readFileSync(this.#at(from))));
    fs.rmSync(this.#at(from));
  }

  copyAndEmpty(from, to) {
    fs.copyFileSync(this.#at(from), this.#at(to));
    fs.truncateSync(this.#at(from));
  }

  link(name, target) {
    fs.rmSync(this.#at(name), { force: true });
    fs.symlinkSync(target, this.#at(name));
  }
}

const ROTATIONS = {
  log4j: (job, count) => job.pack('logs/app.log', `logs/app-2024-01-31-${count}.log.gz`),
  logback: (job, count) => job.rename('logs/app.log', `logs/app.2024-01-0${count}.log`),
  'logrotate with delaycompress': (job, count) => {
    if (count > 2) job.rename('logs/app.log.2.gz', 'logs/app.log.3.gz');
    if (count > 1) job.pack('logs/app.log.1', 'logs/app.log.2.gz');
    job.rename('logs/app.log', 'logs/app.log.1');
  },
  copytruncate: (job, count) => job.copyAndEmpty('logs/app.log', `logs/app.log-2024013${count}`),
};

describe.each(['logs', 'logs/app.log'])('following %s', (path) => {
  describe.each(Object.entries(ROTATIONS))('through %s', (_, rotate) => {
    test('once while the job runs, and twice while it is down', async () => {
      const job = await new Job(path, { 'logs/app.log': lines(1) }).start();
      await job.hasRead(1);
      job.append('logs/app.log', lines(2));
      rotate(job, 1);
      job.append('logs/app.log', lines(3));
      await job.hasRead(1, 2, 3);
      job.stop();
      for (const count of [2, 3]) {
        job.append('logs/app.log', lines(2 * count));
        rotate(job, count);
        job.append('logs/app.log', lines(2 * count + 1));
      }
      await (await job.start()).hasRead(1, 2, 3, 4, 5, 6, 7);
      expect(job.partitions).toEqual(['logs/app.log']);
      expect(job.warnings).toEqual([]);
    });

    test('twice while the job is down, with nothing written since', async () => {
      const job = await new Job(path, { 'logs/app.log': lines(1) }).start();
      await job.hasRead(1);
      job.stop();
      rotate(job, 1);
      job.append('logs/app.log', lines(2));
      rotate(job, 2);
      job.append('logs/app.log', '');
      await (await job.start()).hasRead(1, 2);
      job.append('logs/app.log', lines(3));
      await job.hasRead(1, 2, 3);
    });

    test('when the job goes down before the next file has a line', async () => {
      const job = await new Job(path, { 'logs/app.log': lines(1) }).start();
      await job.hasRead(1);
      rotate(job, 1);
      await job.hasRead(1);
      job.stop();
      job.append('logs/app.log', lines(2));
      rotate(job, 2);
      job.append('logs/app.log', lines(3));
      await (await job.start()).hasRead(1, 2, 3);
      expect(job.partitions).toEqual(['logs/app.log']);
    });
  });

  test('a file that is packed under any name is known by its content', async () => {
    const job = await new Job(path, { 'logs/app.log': lines(1) }).start();
    await job.hasRead(1);
    job.stop();
    job.append('logs/app.log', lines(2));
    job.pack('logs/app.log', 'logs/archive.gz');
    job.append('logs/app.log', lines(3));
    await (await job.start()).hasRead(1, 2, 3);
    expect(job.partitions).toEqual(['logs/app.log']);
  });
});

test('a file that is rotated away during a listing is not an error', async () => {
  const root = folderWith({ 'app.log': lines(1) });
  afterFirstStat('app.log', () => fs.renameSync(join(root, 'app.log'), join(root, 'app.log.1')));
  expect(await listFiles(contextIn(root).files, 'app.log', true)).toEqual([]);
});

test('a rotation just after a listing makes no partition of a rotated file', async () => {
  const root = folderWith({ 'app.log': lines(1) });
  const at = (name) => join(root, name);
  const { files } = contextIn(root);
  const known = new KnownFiles(files, systemClock);
  const list = async () => new Map((await listFiles(files, '.', true)).map(({ name, stats }) => [name, stats]));
  const rotate = (next) => {
    fs.copyFileSync(at('app.log'), at('app.log.1'));
    fs.writeFileSync(at('app.log'), lines(next));
  };
  await known.update(await list(), 1);
  rotate(2);
  const listing = await list();
  fs.renameSync(at('app.log.1'), at('app.log.2'));
  rotate(3);
  expect(await known.update(listing, 2)).toEqual(['app.log']);
});

test('a rotation during the search for the next file has none skipped', async () => {
  const root = folderWith({ 'app.log.1': lines(1) });
  const at = (name) => join(root, name);
  const first = await DataFile.open(at('app.log.1'));
  await first.close();
  const write = (text, secondsLater) => {
    fs.writeFileSync(at('app.log'), text);
    fs.utimesSync(at('app.log'), new Date(), first.stats.mtimeMs / 1000 + secondsLater);
  };
  write(lines(2), 1);
  // By then the folder has been read.
  afterFirstStat('app.log.1', () => {
    fs.renameSync(at('app.log'), at('app.log.0'));
    write(lines(3), 2);
  });
  const search = () => openSuccessor(contextIn(root).files, 'app.log', { name: 'app.log', mark: first.mark });
  const next = (await search()) ?? (await search());
  await next.close();
  expect(next.path).toBe(at('app.log.0'));
});

test('a file that went out of reach while the job was down is warned of', async () => {
  const job = await new Job('app.log', { 'app.log': lines(1) }).start();
  await job.hasRead(1);
  job.stop();
  job.append('app.log', lines(2));
  job.rename('app.log', 'old/app.log.1');
  job.append('app.log', lines(3));
  await (await job.start()).hasRead(1, 3);
  expect(job.warnings).toEqual([expect.stringContaining('after its first 8 bytes are missing')]);
});

test('a file that leaves a glob and comes back packed is not read again', async () => {
  const job = await new Job('*.{log,gz}', { 'app.log': lines(1) }).start();
  await job.hasRead(1);
  job.rename('app.log', 'app.log.1');
  job.append('app.log', lines(2));
  await job.hasRead(1, 2);
  job.append('app.log', lines(3));
  await job.hasRead(1, 2, 3);
  job.stop();
  job.pack('app.log.1', 'app.log.2.gz');
  await (await job.start()).hasRead(1, 2, 3);
  expect(job.partitions).toEqual(['app.log']);
});

test('positions and a listing of format 1 go on', async () => {
  const root = folderWith({ 'app.log': lines(1, 2), 'app.log.1': lines(0) });
  const { ino, birthtimeMs, mtimeMs } = fs.statSync(join(root, 'app.log'));
  const headHash = createHash('sha256').update(lines(1)).digest('base64url').slice(0, 16);
  const file = { id: `${ino}-${birthtimeMs}`, headBytes: 8, headHash, modifiedMs: mtimeMs };
  const node = { fields: 'all', parallelism: 1, connector: { type: 'file', path: '.', follow: true } };
  const source = await createFileSource(node, contextIn(root));
  source.listingMemory.restore({ names: ['app.log'], contents: [file.id] });
  expect(await source.listPartitions()).toEqual(['app.log']);
  const position = { file, decoder: { line: 2, offset: 8 }, hasGrown: false };
  expect(await new Reading(source, 'app.log', position).numbers(1)).toEqual([2]);
});

test('a writer may go on with the renamed file, in mid-line too, and across a restart', async () => {
  const job = await new Job('app.log', { 'app.log': `${lines(1)}{"n":` }).start();
  await job.hasRead(1);
  job.rename('app.log', 'app.log.1');
  job.append('app.log', lines(3));
  await job.hasRead(1);
  job.append('app.log.1', '2}\n');
  await job.hasRead(1, 2, 3);
  job.append('app.log.1', lines(4));
  await job.hasRead(1, 2, 3, 4);
  job.stop();
  job.append('app.log.1', lines(5));
  job.pack('app.log.1', 'app.log.1.gz');
  job.append('app.log', lines(6));
  await (await job.start()).hasRead(1, 2, 3, 4, 5, 6);
});

test.each(['app.log.#', 'app.#.log', 'app-2024-01-0#.log'])(
  'late writes hide no file that passed unseen to %s',
  async (pattern) => {
    const job = await new Job('app.log', { 'app.log': lines(1) }).start();
    await job.hasRead(1);
    job.stop();
    for (const count of [1, 2]) {
      job.rename('app.log', pattern.replace('#', count));
      job.append('app.log', lines(1 + count));
    }
    for (const count of [2, 1]) job.append(pattern.replace('#', count), lines(3 + count));
    await (await job.start()).hasRead(1, 2, 3, 4, 5);
  },
);

test("a link's target rotates while the job is down, as Kubernetes does it", async () => {
  const files = { 'pods/0.log': lines(1), 'pods/0.log.20240131-070000': lines(0) };
  const job = await new Job('containers', files, { 'containers/app.log': '../pods/0.log' }).start();
  await job.hasRead(1);
  job.stop();
  for (const hour of [7, 8]) {
    job.append('pods/0.log', lines(2 * hour));
    job.pack(`pods/0.log.20240131-0${hour}0000`, `pods/0.log.20240131-0${hour}0000.gz`);
    job.rename('pods/0.log', `pods/0.log.20240131-0${hour + 1}0000`);
    job.append('pods/0.log', lines(2 * hour + 1));
  }
  await (await job.start()).hasRead(1, 14, 15, 16, 17);
});

test.each(['current', '.'])('a link is moved on twice while the job that follows %s is down', async (path) => {
  const job = await new Job(path, { 'app-1.log': lines(1) }, { current: 'app-1.log' }).start();
  await job.hasRead(1);
  job.stop();
  job.append('app-1.log', lines(2));
  job.append('app-2.log', lines(3));
  job.append('app-3.log', lines(4));
  job.link('current', 'app-3.log');
  await (await job.start()).hasRead(1, 2, 3, 4);
});

test('new content is read once, though its name looks like a rotation', async () => {
  const job = await new Job('.', { 'app.log': lines(1) }).start();
  await job.hasRead(1);
  job.append('app.log.7', lines(2));
  job.append('app-2.log', lines(3));
  await job.hasRead(1, 2, 3);
  job.stop();
  job.append('app-2.log', lines(4));
  await (await job.start()).hasRead(1, 2, 3, 4);
  job.rename('app.log', 'app.log.1');
  job.append('app.log', lines(5));
  await job.hasRead(1, 2, 3, 4, 5);
});

test('numbered files that move up are not read again under their new names', async () => {
  const job = await new Job('.', { 'app.1.log': lines(1), 'app.log': lines(2) }).start();
  await job.hasRead(1, 2);
  job.append('app.log', lines(3));
  job.rename('app.1.log', 'app.2.log');
  job.rename('app.log', 'app.1.log');
  job.append('app.log', lines(4));
  await job.hasRead(1, 2, 3, 4);
  job.stop();
  await (await job.start()).hasRead(1, 2, 3, 4);
});

test('a second file with the same lines is another file, if the first stays', async () => {
  const job = await new Job('.', { 'a.log': lines(1) }).start();
  await job.hasRead(1);
  job.append('b.log', lines(1));
  await job.hasRead(1, 1);
});
