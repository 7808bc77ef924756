/** Results go to standard output, and all else to standard error. */
import { once } from 'node:events';

/** Prints a command's answer: whole under `--json`, and otherwise as text for people. */
export function printAnswer(flags: { json?: boolean }, answer: unknown, text: string): void {
  console.log(flags.json ? JSON.stringify(answer, null, 2) : text);
}

/** Waits while the reader is behind. */
export async function printLine(line: string): Promise<void> {
  if (!process.stdout.write(`${line}\n`)) await once(process.stdout, 'drain');
}
