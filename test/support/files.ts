/** A folder that lasts for one test, and a subtask's view of the world from inside it. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { systemClock } from '../../shared/clock.js';
import { silentLog } from '../../shared/log.js';
import type { SubtaskContext } from '../../worker/contracts/context.js';

export function folderWith(files: Record<string, string | Uint8Array> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'strandline-files-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function contextIn(root: string, overrides: Partial<SubtaskContext> = {}): SubtaskContext {
  const context = { jobId: 'job', attempt: 1, index: 0, clock: systemClock, log: silentLog, checkLease() {} };
  return {
    ...context,
    hasCheckpoints: true,
    warn() {},
    files: { root, confined: true },
    ...overrides,
  } as SubtaskContext;
}
