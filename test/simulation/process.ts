/** A simulated process. All that happens to it passes through `run`, so it can be frozen or killed between any two steps. */
import type { Clock } from '../../shared/clock.js';

export class Process {
  readonly name: string;
  /** Its timers wait while it is frozen, and die with it. */
  readonly clock: Clock;
  readonly #worldClock: Clock;
  readonly #inbox: (() => void)[] = [];
  readonly #mourners = new Set<(silently: boolean) => void>();
  #frozenUntilMs = 0;
  isAlive = true;

  constructor(name: string, clock: Clock) {
    this.name = name;
    this.#worldClock = clock;
    const after: Clock['after'] = (delayMs, callback) => {
      let isCancelled = false;
      const cancel = clock.after(delayMs, () => this.run(() => isCancelled || callback()));
      return () => {
        isCancelled = true;
        cancel();
      };
    };
    this.clock = {
      nowMs: () => clock.nowMs(),
      monotonicMs: () => clock.monotonicMs(),
      after,
      yield: () => new Promise((resolve) => after(0, resolve)),
    };
  }

  run(step: () => void) {
    if (!this.isAlive) return;
    if (this.#inbox.length === 0 && this.#frozenForMs <= 0) step();
    else if (this.#inbox.push(step) === 1) this.#catchUp();
  }

  freeze(durationMs: number) {
    this.#frozenUntilMs = Math.max(this.#frozenUntilMs, this.#worldClock.monotonicMs() + durationMs);
  }

  /** `silently` is a machine that loses power: nobody is told that its connections are gone. */
  kill(silently = false) {
    if (!this.isAlive) return;
    this.isAlive = false;
    for (const mourn of this.#mourners) mourn(silently);
  }

  /** Returns a function that takes the callback off again. */
  onDeath(callback: (silently: boolean) => void) {
    this.#mourners.add(callback);
    return () => void this.#mourners.delete(callback);
  }

  get #frozenForMs() {
    return this.#frozenUntilMs - this.#worldClock.monotonicMs();
  }

  #catchUp() {
    this.#worldClock.after(this.#frozenForMs, () => {
      if (!this.isAlive) return;
      const step = this.#frozenForMs <= 0 ? this.#inbox.shift() : undefined;
      if (this.#inbox.length > 0) this.#catchUp();
      step?.();
    });
  }
}
