/** Wall time and waiting. Only a process's entry point picks the real clock; tests and the simulator pass their own. */

export type Cancel = () => void;

export interface Clock {
  /** Epoch milliseconds. It may jump, so measure durations with `monotonicMs`. */
  nowMs(): number;
  /** Never goes back, and agrees between the threads of a process. */
  monotonicMs(): number;
  after(delayMs: number, callback: () => void): Cancel;
  /** Lets sockets, timers and other subtasks have their turn. */
  yield(): Promise<void>;
}

export const systemClock: Clock = {
  nowMs: () => Date.now(),
  monotonicMs() {
    const [seconds, nanos] = process.hrtime();
    return seconds * 1e3 + nanos / 1e6;
  },
  after(delayMs, callback) {
    const timer = setTimeout(callback, Math.min(delayMs, 2 ** 31 - 1));
    return () => clearTimeout(timer);
  },
  yield: () => new Promise((resolve) => setImmediate(resolve)),
};

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}

export function every(clock: Clock, intervalMs: number, callback: () => void): Cancel {
  const tick = (): void => {
    cancel = clock.after(intervalMs, tick);
    callback();
  };
  let cancel = clock.after(intervalMs, tick);
  return () => cancel();
}
