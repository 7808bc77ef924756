// Writes a random token to each given file that does not exist yet.
import { randomBytes } from 'node:crypto';
import { existsSync, renameSync, writeFileSync } from 'node:fs';

for (const path of process.argv.slice(2)) {
  if (existsSync(path)) continue;
  writeFileSync(`${path}.new`, randomBytes(32).toString('hex'), { flush: true });
  renameSync(`${path}.new`, path);
}
