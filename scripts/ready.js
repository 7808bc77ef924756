// Makes a fresh clone ready for `npm start` and `npm test`: installs if nothing is installed, then bundles.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

if (!existsSync('node_modules/vitest')) {
  // npm's own output goes to standard error, so that standard output holds only a job's results.
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund', { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}
await import('./bundle.js');
