import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** A program that `install-tools.sh` has put in place. */
export function tool(name: string): string {
  const path = resolve('.cache/deploy/bin', name);
  if (!existsSync(path)) throw new Error(`${name} is missing: run test/deploy/install-tools.sh`);
  return path;
}

/** The shell block of a page that holds `words`, so that tests run just what readers paste. */
export function shellBlock(page: string, words: string): string {
  const blocks = Array.from(readFileSync(page, 'utf8').matchAll(/^```sh\n([^]*?)^```/gm), ([, block]) => block);
  const block = blocks.find((each) => each.includes(words));
  if (block === undefined) throw new Error(`No shell block of ${page} holds ${words}`);
  return block;
}
