/** The processor time and memory of a process and all its descendants, as Linux shows them in /proc. */
import { readdirSync, readFileSync } from 'node:fs';

const SAMPLE_EVERY_MS = 50;
const CLOCK_TICKS_PER_SECOND = 100;

export class UsageMeter {
  peakMemoryMb = 0;
  /** Resident memory, added up over the processes, at the last sample. */
  memoryMb = 0;
  /** By process, the last value seen, which outlives the process. */
  readonly #cpuSeconds = new Map<string, number>();
  readonly #known = new Set<string>();
  readonly #timer = setInterval(() => this.#sample(), SAMPLE_EVERY_MS).unref();

  constructor(pid: number) {
    this.#cpuSeconds.set(String(pid), 0);
  }

  get cpuSeconds(): number {
    return [...this.#cpuSeconds.values()].reduce((a, b) => a + b);
  }

  /** Of all the processes, sockets included. */
  get openFiles(): number {
    return this.#sum((pid) => readdirSync(`/proc/${pid}/fd`).length);
  }

  get readMb(): number {
    return this.#sum((pid) => Number(/rchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, 'latin1'))![1])) / 1e6;
  }

  stop() {
    clearInterval(this.#timer);
  }

  #sample() {
    for (const pid of readdirSync('/proc')) {
      if (this.#known.has(pid) || !/^\d/.test(pid)) continue;
      this.#known.add(pid);
      if (this.#cpuSeconds.has(unlessGone(() => statOf(pid).parent) ?? '')) this.#cpuSeconds.set(pid, 0);
    }
    this.memoryMb = this.#sum((pid) => {
      this.#cpuSeconds.set(pid, statOf(pid).cpuSeconds);
      const kibibytes = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0;
      return (Number(kibibytes) * 1024) / 1e6;
    });
    this.peakMemoryMb = Math.max(this.peakMemoryMb, this.memoryMb);
  }

  #sum(read: (pid: string) => number): number {
    return [...this.#cpuSeconds.keys()].reduce((sum, pid) => sum + (unlessGone(() => read(pid)) ?? 0), 0);
  }
}

function statOf(pid: string) {
  const text = readFileSync(`/proc/${pid}/stat`, 'latin1');
  // The program's name may hold spaces, so fields are counted from the bracket that closes it.
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  return { parent: fields[1]!, cpuSeconds: (Number(fields[11]) + Number(fields[12])) / CLOCK_TICKS_PER_SECOND };
}

function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (['ENOENT', 'ESRCH', 'EACCES'].includes(error.code)) return undefined;
    throw error;
  }
}
