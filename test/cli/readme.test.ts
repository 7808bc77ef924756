import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startLineServer } from '../support/line-server.js';
import { eventually, StrandlineProcess, temporaryFolder } from '../support/processes.js';

test("the README's first exercise prints what its table says", async () => {
  const table = [...readFileSync('README.md', 'utf8').matchAll(/^\| `(a,\d+)` +\| (?:`(.+?)`)? *\|/gm)];
  expect(table).toHaveLength(5);
  const server = await startLineServer();
  const cwd = temporaryFolder();
  onTestFinished(() => {
    server.close();
    rmSync(cwd, { recursive: true });
  });
  const job = readFileSync('examples/netcat.yaml', 'utf8').replace('port: 9001', `port: ${server.port}`);
  writeFileSync(join(cwd, 'job.yaml'), job);
  const run = new StrandlineProcess(['run', 'job.yaml'], { cwd });

  const socket = await server.connection;
  let expected = '';
  for (const [, typed, printed] of table) {
    socket.write(`${typed}\n`);
    if (printed) expected += `${printed}\n`;
    await eventually(() => expect(run.stdout).toBe(expected));
  }
  socket.end();
  expect(await run.ended).toMatchObject({ status: 0, stderr: expect.stringContaining('read 5 records, 1 late') });
});
