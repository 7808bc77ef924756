import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { readSource } from '../../../test/support/collecting-job.js';
import { contextIn } from '../../../test/support/files.js';
import { eventually, freePort } from '../../../test/support/processes.js';
import { createSocketSource } from './source.js';

const format = { type: 'csv', columns: ['key', 'n'] };

async function serve(port, onClient) {
  const server = createServer((socket) => onClient(socket.on('error', () => {}))).listen(port, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
}

function clientOf(port) {
  return eventually(async () => {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true });
    await once(socket, 'connect');
    onTestFinished(() => void socket.destroy());
    return socket.on('error', () => {});
  });
}

describe('the socket source', () => {
  it('waits for its server, and ends when that closes, last line included', async () => {
    const port = await freePort();
    const warnings = [];
    const log = { info() {}, warn: (_, message) => warnings.push(message) };
    const node = { connector: { host: '127.0.0.1', port }, format, fields: 'all' };
    const reader = (await createSocketSource(node, contextIn('', { log }))).open(0, undefined, () => {});
    onTestFinished(() => reader.close());
    await eventually(() =>
      expect(warnings).toEqual([expect.stringContaining(`Waiting for a server at 127.0.0.1:${port}`)]),
    );
    expect(reader.poll(10)).toBe('pending');

    await serve(port, (socket) => socket.end('a,1\nb,2'));
    const keys = [];
    await eventually(() => {
      const polled = reader.poll(10);
      keys.push(...(polled.batch?.records().map(({ key }) => key) ?? []));
      expect(polled).toBe('ended');
    });
    expect(keys).toEqual(['a', 'b']);
  });

  it('does not take a broken connection for the end of its input', async () => {
    const port = await freePort();
    let sender;
    await serve(port, (socket) => (sender = socket).write('a,1\n'));
    const job = readSource({ type: 'socket', port, format });
    await job.until(() => expect(job.rows.out).toHaveLength(1));
    sender.resetAndDestroy();
    await expect(job.finish()).rejects.toMatchObject({ code: 'SOCKET_BROKEN', fatal: false });
  });

  it('keeps the lines of many clients apart, and rejects one that was cut short', async () => {
    const port = await freePort();
    const job = readSource({ type: 'socket', listen: true, port, format });
    const clients = await Promise.all([0, 1, 2].map(() => clientOf(port)));
    clients.forEach((client, index) => client.write(`whole,${index}\nhalf${index},1`));
    await job.until(() => expect(job.rows.out).toHaveLength(3));
    clients[1].end('1');
    clients[0].write('0\n');
    clients[2].resetAndDestroy();
    await job.until(() => expect([job.rows.out.length, job.rows.rejected.length]).toEqual([5, 1]));
    expect(
      job.rows.out
        .slice(3)
        .map(({ key, n }) => `${key}=${n}`)
        .sort(),
    ).toEqual(['half0=10', 'half1=11']);
    expect(job.rows.rejected).toMatchObject([
      { raw: 'half2,1', reason: expect.stringContaining('middle of this line') },
    ]);
  });

  it('holds a sender back while nobody polls, and reads what has arrived once sealed', async () => {
    const port = await freePort();
    const node = { connector: { host: '127.0.0.1', port, listen: true }, format, fields: 'all' };
    let wakes = 0;
    const reader = (await createSocketSource(node, contextIn(''))).open(0, undefined, () => wakes++);
    onTestFinished(() => reader.close());
    const line = `${'k'.repeat(1021)},1\n`;
    (await clientOf(port)).write(line.repeat(32 << 10));
    // Each wake is a read of at most 64 KiB.
    await eventually(() => expect(wakes).toBeGreaterThan(4));
    for (let turn = 0; turn < 1000; turn++) await new Promise(setImmediate);

    reader.seal();
    let lines = 0;
    for (let polled; (polled = reader.poll(100)) !== 'empty';) lines += polled.batch.length;
    expect(lines).toBeGreaterThan(0);
    expect(lines).toBeLessThan(512);
  });

  it('says so when its port is in use', async () => {
    const port = await freePort();
    await serve(port, () => {});
    await expect(readSource({ type: 'socket', listen: true, port }).finish()).rejects.toThrow(
      `Cannot listen on 127.0.0.1:${port}: the port is in use.`,
    );
  });
});
