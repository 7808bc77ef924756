import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { silentLog } from '../shared/log.js';
import { startCoordinator } from './coordinator.js';

test('logs its address, with the port that the system chose', async () => {
  const data = mkdtempSync(join(tmpdir(), 'strandline-'));
  const lines = [];
  const log = { ...silentLog, info: (fields) => lines.push(fields) };
  const coordinator = await startCoordinator({ host: '127.0.0.1', port: 0, data, log });
  onTestFinished(async () => {
    await coordinator.close();
    rmSync(data, { recursive: true });
  });
  expect(lines).toEqual([{ url: coordinator.url }]);
  expect((await fetch(`${lines[0].url}/healthz`)).status).toBe(200);
});
