/** Starts the programs that are measured, each in a temporary folder of its own. None outlives the benchmark. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { javaArguments } from '../flink/java.js';
import { PROGRAM, temporaryFolder } from '../support/processes.js';
import { UsageMeter } from './usage.js';

/** The collector with the best throughput, and a heap that never has to grow. */
const JVM_FOR_THROUGHPUT = ['-Xms4g', '-Xmx4g', '-XX:+UseParallelGC'];

export interface Measured {
  seconds: number;
  cpuSeconds: number;
  peakMemoryMb: number;
}

const unclosed = new Set<Program>();
process.on('exit', () => unclosed.forEach((program) => program.close()));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export class Program {
  readonly folder = temporaryFolder();
  readonly stdout: Readable;
  readonly usage: UsageMeter;
  readonly startedAt: number;
  /** Rejects if the program fails, unless `close` ended it. */
  readonly ended: Promise<Measured>;
  readonly #child: ChildProcess;
  #stderr = '';

  constructor(command: string, argumentsFor: (folder: string) => string[]) {
    const args = argumentsFor(this.folder);
    this.startedAt = performance.now();
    this.#child = spawn(command, args, { cwd: this.folder, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    unclosed.add(this);
    this.stdout = this.#child.stdout!;
    this.#child.stderr!.on('data', (text) => (this.#stderr = (this.#stderr + text).slice(-4000)));
    this.usage = new UsageMeter(this.#child.pid!);
    this.ended = once(this.#child, 'exit').then(([status, signal]) => {
      if (status !== 0 && unclosed.has(this))
        throw new Error(`${command} ended with ${status ?? signal}:\n${this.#stderr}`);
      const { cpuSeconds, peakMemoryMb } = this.usage;
      return { seconds: (performance.now() - this.startedAt) / 1000, cpuSeconds, peakMemoryMb };
    });
  }

  /** Calls `use`, and then closes the program whatever came of it. */
  async during<T>(use: (program: Program) => Promise<T>): Promise<T> {
    try {
      const used = use(this);
      return await Promise.race([used, this.ended.then(() => used)]);
    } finally {
      this.close();
    }
  }

  close() {
    if (!unclosed.delete(this)) return;
    this.usage.stop();
    if (this.#child.exitCode === null && this.#child.signalCode === null) process.kill(-this.#child.pid!, 'SIGKILL');
    this.stdout.destroy();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** `strandline run` on worker processes. A job is a document, or the text of a TypeScript file. */
export function strandlineRun(job: object | string, workers = 2, program = PROGRAM): Program {
  return new Program(process.execPath, (folder) => {
    const file = typeof job === 'string' ? 'job.ts' : 'job.json';
    writeFileSync(join(folder, file), typeof job === 'string' ? job : JSON.stringify(job));
    return [program, 'run', file, '--workers', String(workers), '--data', 'data'];
  });
}

export function flink(mainClass: string, argumentsFor: (folder: string) => string[], jvm = JVM_FOR_THROUGHPUT) {
  const java = javaArguments(mainClass);
  return new Program('java', (folder) => [...jvm, `-Djava.io.tmpdir=${folder}`, ...java, ...argumentsFor(folder)]);
}
