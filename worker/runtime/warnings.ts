/** What one subtask has warned of. Each sentence is logged and kept once. */

const WARNINGS_MAX = 10;

export class Warnings {
  readonly #log: (sentence: string) => void;
  readonly #sentences: Set<string>;

  constructor(log: (sentence: string) => void, restored: readonly string[]) {
    this.#log = log;
    this.#sentences = new Set(restored.slice(0, WARNINGS_MAX));
  }

  readonly add = (sentence: string): void => {
    if (this.#sentences.has(sentence) || this.#sentences.size === WARNINGS_MAX) return;
    this.#sentences.add(sentence);
    this.#log(sentence);
  };

  list(): string[] {
    return [...this.#sentences];
  }
}
