import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** Resolves with a command's standard output. If it fails, the error holds all that it said. */
export async function run([command, ...args]: string[], options: { cwd?: string; env?: NodeJS.ProcessEnv } = {}) {
  try {
    return (await promisify(execFile)(command, args, { maxBuffer: 2 ** 28, ...options })).stdout;
  } catch (error) {
    throw new Error(`${error.message}${error.stdout}`, { cause: error });
  }
}
