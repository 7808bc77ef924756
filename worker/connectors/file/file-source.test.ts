import {
  appendFileSync,
  copyFileSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test, vi } from 'vitest';
import { ManualClock } from '../../../shared/manual-clock.js';
import { contextIn, folderWith } from '../../../test/support/files.js';
import { Reading } from '../../../test/support/reading.js';
import { createFileSource } from './file-source.js';

const PATIENT = { timeout: 30_000, interval: 10 };

function sourceIn(root, connector, node = {}, context = {}) {
  const options = { fields: 'all', parallelism: 1, connector: { type: 'file', follow: false, ...connector }, ...node };
  return createFileSource(options, contextIn(root, context));
}

describe('listing', () => {
  const files = {
    'in/p10.csv': '',
    'in/p2.csv': '',
    'in/sub/q.json': '',
    'in/.part': '',
    'in/_SUCCESS': '',
    'in/x.tmp': '',
    'a[1].csv': '',
  };

  test.each([
    ['in', ['in/p2.csv', 'in/p10.csv', 'in/sub/q.json']],
    ['./in/*.csv', ['in/p2.csv', 'in/p10.csv']],
    ['**/*.{json,jsonl}', ['in/sub/q.json']],
    ['a[1].csv', ['a[1].csv']],
  ])('%s', async (path, names) => {
    expect(await (await sourceIn(folderWith(files), { path })).listPartitions()).toEqual(names);
  });

  test.each([
    ['gone.csv', 'The file gone.csv does not exist'],
    ['in/*.tsv', 'No file matches in/*.tsv'],
  ])('%s is one fatal line', async (path, message) => {
    const listing = (await sourceIn(folderWith(files), { path })).listPartitions();
    await expect(listing).rejects.toMatchObject({ fatal: true, message: expect.stringContaining(message) });
  });

  test('a link to a file that is listed anyway is passed over', async () => {
    const root = folderWith({ 'in/b.csv': '', 'other.csv': '' });
    for (const [link, target] of Object.entries({ a: 'b.csv', c: '../other.csv', d: '../other.csv' }))
      symlinkSync(target, join(root, 'in', link));
    expect(await (await sourceIn(root, { path: 'in' })).listPartitions()).toEqual(['in/b.csv', 'in/c']);
  });

  test('a confined path cannot leave the root, and another can', async () => {
    const outer = folderWith({ 'secret.csv': 'a\n1\n', 'root/links/ok.csv': '' });
    const root = join(outer, 'root');
    symlinkSync(join(outer, 'secret.csv'), join(root, 'links/link.csv'));
    symlinkSync(outer, join(root, 'up'));
    const paths = [
      '../secret.csv',
      join(outer, 'secret.csv'),
      'links/link.csv',
      'links',
      'up/*.csv',
      '../*.csv',
      '{..,x}/s*.csv',
    ];
    for (const path of [...paths, '../missing.csv']) {
      const listing = (await sourceIn(root, { path })).listPartitions();
      await expect(listing, path).rejects.toMatchObject({
        code: expect.stringMatching(path[0] === '{' ? /OUTSIDE|NOT_FOUND/ : /OUTSIDE/),
        fatal: true,
      });
    }
    await expect(new Reading(await sourceIn(root, { path: 'links' }), 'links/link.csv').toEnd()).rejects.toThrow(
      'outside',
    );
    const free = await sourceIn(root, { path: '../secret.csv' }, {}, { files: { root, confined: false } });
    expect(await free.listPartitions()).toEqual([join(outer, 'secret.csv')]);
  });
});

describe('a restore at any record goes on as if nothing had happened', () => {
  const records = Array.from({ length: 2500 }, (_, n) => ({ n: String(n), text: n % 7 ? `é${n}` : 'two\r\nlines' }));
  const csv = `Title\r\nN;text\r\n${records.map(({ n, text }) => `${n};"${text}"`).join('\r\n')}`;
  const array = JSON.stringify(records, null, 1);

  test.each([
    ['a.csv', csv],
    ['legacy.csv', iconv.encode(csv, 'windows-1252')],
    ['wide.txt', iconv.encode(csv, 'utf-16le', { addBOM: true })],
    ['a.csv.gz', gzipSync(csv)],
    ['a.jsonl', records.map((record) => `${JSON.stringify(record)}\n`).join('')],
    ['array.json', array],
    ['array.json.gz', gzipSync(iconv.encode(array, 'utf-16be', { addBOM: true }))],
  ])('%s', async (path, content) => {
    const source = await sourceIn(folderWith({ [path]: content }), { path }, { namedFields: ['n'] });
    const whole = await new Reading(source, path).toEnd();
    expect(whole).toMatchObject({ records, rejected: [] });

    const pieces = [];
    let position;
    for (const count of [0, 1, 700, 0, 1300, 499]) {
      const reading = new Reading(source, path, position);
      reading.reader.poll(1);
      pieces.push(await reading.until(({ records }) => records.length === count, 1));
      position = reading.stop();
    }
    pieces.push(await new Reading(source, path, position).toEnd());
    expect(pieces.flatMap((piece) => piece.records)).toEqual(records);
    expect(pieces.flatMap((piece) => piece.positions)).toEqual(whole.positions);
    expect((await new Reading(source, path, whole.stop()).toEnd()).records).toEqual([]);
  });

  test('unless the file is another by then', async () => {
    const root = folderWith({ 'a.csv': csv });
    const source = await sourceIn(root, { path: 'a.csv' });
    const reading = await new Reading(source, 'a.csv').until(({ records }) => records.length > 0);
    writeFileSync(join(root, 'a.csv'), csv.replace('Title', 'Other'));
    await expect(new Reading(source, 'a.csv', reading.stop()).toEnd()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });
});

describe('a file that changes while it is read', () => {
  const rows = (key, count = 20_000) =>
    Array.from({ length: count }, (_, n) => `${n},${n < 500 ? 'same' : key}\n`).join('');
  const before = `n,k\n${rows('old')}`;

  async function begun(content = before) {
    const root = folderWith({ 'a.csv': content });
    utimesSync(join(root, 'a.csv'), 1, 1);
    const warnings = [];
    const source = await sourceIn(root, { path: 'a.csv' }, {}, { warn: (sentence) => warnings.push(sentence) });
    const reading = await new Reading(source, 'a.csv').until(({ records }) => records.length > 1000);
    return { path: join(root, 'a.csv'), source, reading, warnings };
  }

  test.each([
    ['emptied', ''],
    ['cut short', before.slice(0, -100)],
    ['rewritten with the same start and size', `n,k\n${rows('new')}`],
    ['rewritten with more', `n,k\n${rows('new', 30_000)}`],
  ])('fails if it is %s, with nothing of the new version', async (_, content) => {
    const { path, reading } = await begun();
    writeFileSync(path, content);
    await expect(reading.toEnd()).rejects.toMatchObject({ code: 'FILE_CHANGED', fatal: true });
    expect(reading.records.filter(({ k }) => k === 'new')).toEqual([]);
  });

  test.each([
    ['plain', (text) => text],
    ['packed', (text) => gzipSync(text, { level: 0 })],
  ])('fails at a restore too if it is %s, though it starts the same', async (_, pack) => {
    const { path, source, reading } = await begun(pack(before));
    const position = reading.stop();
    writeFileSync(path, pack(`n,k\n${rows('new')}`));
    await expect(new Reading(source, 'a.csv', position).toEnd()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  test('may be mended further on before a restore', async () => {
    const { path, source, reading } = await begun();
    const position = reading.stop();
    writeFileSync(path, before.replace('19999,old', '19999,mended'));
    expect((await new Reading(source, 'a.csv', position).toEnd()).records.at(-1).k).toBe('mended');
  });

  test.each([
    ['appended to', (path) => appendFileSync(path, '20000,new\n'), []],
    ['touched', (path) => utimesSync(path, 2, 2), [expect.stringContaining('a.csv was touched')]],
  ])('is read as it was if it is %s', async (_, change, expected) => {
    const { path, reading, warnings } = await begun();
    change(path);
    expect((await reading.toEnd()).records).toHaveLength(20_000);
    expect(warnings).toEqual(expected);
  });
});

test.each([
  ['cut.csv.gz', gzipSync('a\n'.repeat(1000)).subarray(0, -10), 'Cannot read cut.csv.gz: its gzip data is cut short'],
  ['book.xlsx', 'PK\x03\x04', 'save it as CSV'],
])('%s cannot be read, and the job is told why', async (path, content, message) => {
  const source = await sourceIn(folderWith({ [path]: content }), { path });
  await expect(new Reading(source, path).toEnd()).rejects.toMatchObject({
    fatal: true,
    message: expect.stringContaining(message),
  });
});

test.each([
  [{ 'a.json': 600 }, [100]],
  [{ 'a.json': 600, 'b.json': 200 }, [75, 25]],
])('the rate is that of the whole source, with the files %o on four subtasks', async (sizes, counts) => {
  const root = folderWith(
    Object.fromEntries(Object.entries(sizes).map(([name, lines]) => [name, '{}\n'.repeat(lines)])),
  );
  for (const [index, name] of Object.keys(sizes).entries()) {
    const clock = new ManualClock(0);
    const source = await sourceIn(root, { path: '.', rate: 100 }, { parallelism: 4 }, { clock, index });
    const reading = await new Reading(source, name).until(({ records }) => records.length === 1);
    void reading.toEnd();
    await clock.advance(1000);
    expect(Math.abs(reading.records.length - counts[index])).toBeLessThanOrEqual(1);
  }
});

describe('follow', () => {
  async function following(files, path = 'app.csv') {
    const root = folderWith(files);
    const source = await sourceIn(root, { path, follow: true });
    return { root, source, at: (name) => join(root, name), reading: new Reading(source, 'app.csv') };
  }

  test('waits for the file, and for the rest of a line', async () => {
    const { at, reading } = await following({});
    expect(await reading.numbers(0)).toEqual([]);
    writeFileSync(at('app.csv'), 'n,k\n1,a\n2');
    expect(await reading.numbers(1)).toEqual([1]);
    appendFileSync(at('app.csv'), '0,b\n');
    expect(await reading.numbers(2)).toEqual([1, 20]);
  });

  const rotations = {
    renamed: (at) => renameSync(at('app.csv'), at('old.csv')),
    'copied and emptied': (at) => {
      copyFileSync(at('app.csv'), at('app.csv.1'));
      truncateSync(at('app.csv'));
    },
    packed: (at) => {
      writeFileSync(at('app.csv.1.gz'), gzipSync(readFileSync(at('app.csv'))));
      rmSync(at('app.csv'));
    },
  };
  describe.each(Object.entries(rotations))('a file that is %s', (name, rotate) => {
    test.each([
      ['while the job runs, and has a header again', false, 'k,n\nc,3\nlonger than the old file,4\n'],
      ['while the job is down, and has none', true, '3,c\n4,d\n'],
    ])('%s', async (_, restarts, next) => {
      const { at, source, reading } = await following({ 'app.csv': 'n,k\n1,a\n' });
      await reading.numbers(1);
      const position = restarts && reading.stop();
      appendFileSync(at('app.csv'), '2,b');
      // Its last line is whole only once its writer has been quiet.
      if (name === 'renamed') utimesSync(at('app.csv'), 1, 1);
      rotate(at);
      appendFileSync(at('app.csv'), next);
      if (restarts) expect(await new Reading(source, 'app.csv', position).numbers(3)).toEqual([2, 3, 4]);
      else expect(await reading.numbers(4)).toEqual([1, 2, 3, 4]);
    });
  });

  test('two rotations while the job is down lose nothing', async () => {
    const { at, source, reading } = await following({ 'app.csv': 'n,k\n1,a\n' });
    await reading.numbers(1);
    const position = reading.stop();
    renameSync(at('app.csv'), at('app.csv.2'));
    writeFileSync(at('app.csv.1'), 'n,k\n2,b\n');
    utimesSync(at('app.csv.1'), new Date(), new Date(Date.now() + 1000));
    writeFileSync(at('app.csv'), 'n,k\n3,c\n');
    expect(await new Reading(source, 'app.csv', position).numbers(2)).toEqual([2, 3]);
  });

  test('a file that is saved anew with more lines is not read twice', async () => {
    const { at, reading } = await following({ 'app.csv': 'n,k\n1,a\n' });
    await reading.numbers(1);
    writeFileSync(at('.new'), 'n,k\n1,a\n2,b\n');
    renameSync(at('.new'), at('app.csv'));
    expect(await reading.numbers(2)).toEqual([1, 2]);
  });

  test('a file at its end is idle once a newer one has data, and wakes when it grows', async () => {
    const { at, source, reading } = await following({ 'app.csv': 'n,k\n1,a\n' }, '.');
    writeFileSync(at('next.csv'), '');
    await vi.waitFor(async () => expect(await source.listPartitions()).toEqual(['app.csv', 'next.csv']), PATIENT);
    await reading.numbers(1, 'empty');
    appendFileSync(at('next.csv'), 'n,k\n5,e\n');
    await reading.numbers(1, 'idle');
    appendFileSync(at('app.csv'), '2,b\n');
    expect(await reading.numbers(2, 'idle')).toEqual([1, 2]);
    expect(await new Reading(source, 'next.csv').numbers(1, 'empty')).toEqual([5]);
  });

  test('an old file that lacks its last line break is finished by a newer one', async () => {
    const { at, reading } = await following({ 'app.csv': 'n,k\n1,a', 'next.csv': 'n,k\n' }, '.');
    utimesSync(at('app.csv'), 1, 1);
    expect(await reading.numbers(1, 'idle')).toEqual([1]);
  });

  test('a file that is renamed between listing and opening is read all the same', async () => {
    const { at, source } = await following({ 'up.csv': 'n,k\n1,a\n' }, '.');
    const [position] = await source.startOf(await source.listPartitions());
    renameSync(at('up.csv'), at('done.csv'));
    expect(await new Reading(source, 'up.csv', position).numbers(1, 'idle')).toEqual([1]);
  });

  test('a quiet file that is closed and opened again is still followed', async () => {
    const { at, source, reading } = await following({ 'app.csv': 'n,k\n1,a\n', 'next.csv': 'n,k\n' }, '.');
    utimesSync(at('app.csv'), 1, 1);
    await reading.numbers(1, 'idle');
    const again = new Reading(source, 'app.csv', reading.stop());
    expect(await again.numbers(0, 'idle')).toEqual([]);
    appendFileSync(at('app.csv'), '2,b\n');
    expect(await again.numbers(1, 'idle')).toEqual([2]);
  });

  test('a gzip file is read as it is written', async () => {
    const packed = gzipSync('n,k\n1,a\n2,b');
    const { at, reading } = await following({ 'app.csv': packed.subarray(0, 14) });
    await reading.numbers(0);
    appendFileSync(at('app.csv'), packed.subarray(14));
    expect(await reading.numbers(2)).toEqual([1, 2]);
  });

  test('a renamed or rotated file is no new partition, also after a restart', async () => {
    const { root, at, source } = await following({ 'app.csv': 'n\n', 'b.csv': 'n\n' }, '.');
    await source.listPartitions();
    renameSync(at('b.csv'), at('b-done.csv'));
    copyFileSync(at('app.csv'), at('app.csv.1'));
    writeFileSync(at('c.csv'), '');
    const restored = await sourceIn(root, { path: '.', follow: true });
    restored.listingMemory.restore(source.listingMemory.save());
    await vi.waitFor(
      async () => expect(await restored.listPartitions()).toEqual(['app.csv', 'b.csv', 'c.csv']),
      PATIENT,
    );
  });

  test('a file that was rotated before the job began is read once', async () => {
    const { source } = await following({ 'app.csv': 'n\n2\n', 'app.csv.1': 'n\n1\n' }, '.');
    expect(await source.listPartitions()).toEqual(['app.csv', 'app.csv.1']);
    expect(await new Reading(source, 'app.csv.1').numbers(1, 'idle')).toEqual([1]);
  });
});
