/** Runs the built program, `dist/strandline.js`, as real processes that never outlive the tests. */
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const PROGRAM = fileURLToPath(new URL('../../dist/strandline.js', import.meta.url));

export interface ProcessOptions {
  cwd?: string;
  env?: Record<string, string>;
  /** What to start in place of `node`, such as `['ip', 'netns', 'exec', 'a', 'node']`. */
  node?: string[];
}

export interface Ended {
  status: number | null;
  stdout: string;
  stderr: string;
}

const running = new Set<StrandlineProcess>();
process.on('exit', () => running.forEach((each) => each.signalGroup('SIGKILL')));

/** A process in a group of its own, as a shell would start it, with all its output so far. */
export class StrandlineProcess {
  readonly child: ChildProcess;
  readonly ended: Promise<Ended>;
  stdout = '';
  stderr = '';

  constructor(args: string[], { cwd, env, node = [process.execPath] }: ProcessOptions = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('STRANDLINE_'));
    this.child = spawn(node[0]!, [...node.slice(1), PROGRAM, ...args], {
      cwd,
      env: { ...Object.fromEntries(inherited), ...env },
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.child.stdout!.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    this.child.stderr!.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    running.add(this);
    this.ended = once(this.child, 'close').then(([status]) => {
      running.delete(this);
      return { status, stdout: this.stdout, stderr: this.stderr };
    });
  }

  get pid() {
    return this.child.pid!;
  }

  get isRunning() {
    return running.has(this);
  }

  /** Signals this process alone, and waits until it and all that share its output have ended. */
  kill(signal: NodeJS.Signals = 'SIGKILL') {
    this.child.kill(signal);
    return this.ended;
  }

  freeze() {
    this.child.kill('SIGSTOP');
  }

  thaw() {
    this.child.kill('SIGCONT');
  }

  /** Signals it and its children, as a terminal does on Ctrl-C. */
  signalGroup(signal: NodeJS.Signals) {
    try {
      if (this.isRunning) process.kill(-this.pid, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
}

/** Runs a command to its end. */
export function strandline(args: string[], options?: ProcessOptions): Promise<Ended> {
  return new StrandlineProcess(args, options).ended;
}

/** Retries `check` until it stops throwing. An error with `final: true` ends the wait at once. */
export async function eventually<T>(check: () => T | Promise<T>, timeoutMs = 30_000): Promise<T> {
  for (const deadline = Date.now() + timeoutMs; ; await sleep(25)) {
    try {
      return await check();
    } catch (error) {
      if (error.final || Date.now() > deadline) throw error;
    }
  }
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((done) => server.close(done));
  return port;
}

/** The caller removes it. */
export function temporaryFolder(): string {
  return mkdtempSync(join(tmpdir(), 'strandline-test-'));
}
