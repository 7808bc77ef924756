import { createHash } from 'node:crypto';

/** The simulation's only source of chance: a xorshift generator, so that a seed repeats a run exactly. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = createHash('sha256').update(String(seed)).digest().readInt32LE() || 1;
  }

  /** From 0 up to, but not including, 1. */
  fraction() {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  /** A whole number; both ends are possible. */
  between(min: number, max: number) {
    return min + Math.floor(this.fraction() * (max - min + 1));
  }

  chance(probability: number) {
    return this.fraction() < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)]!;
  }
}
