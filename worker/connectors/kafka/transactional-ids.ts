/**
 * Names a sink's transactions: `<prefix>-<job>-<sink>-<attempt>-<subtask>-<n>`.
 *
 * Invariant: an id is not claimed again while a checkpoint that may be restored holds its transaction. Kafka would then
 * refuse the repeated commit in the same words as one that came too late, and only its messages could tell a loss from a success.
 */

/** How far back to look for open transactions on a broker that cannot list them. */
const EARLIER_ATTEMPTS_MAX = 8;

export class TransactionalIds {
  readonly #ofSink: string;
  readonly #attempt: number;
  readonly #subtask: number;
  #made = 0;
  readonly #free: string[] = [];
  /** Committed, but still in the latest checkpoint. */
  #committed: string[] = [];
  /** By prepared transaction, the ids that its checkpoint no longer holds. */
  readonly #freedBy = new Map<string, string[]>();
  /** Of the checkpoint that this attempt started from. */
  readonly #restored = new Set<string>();

  constructor(ofSink: string, attempt: number, subtask: number) {
    this.#ofSink = `${ofSink}-`;
    this.#attempt = attempt;
    this.#subtask = subtask;
  }

  take(): string {
    return this.#free.pop() ?? this.#idOf(this.#attempt, this.#subtask, this.#made++);
  }

  prepared(id: string): void {
    this.#freedBy.set(id, this.#committed);
    this.#committed = [];
  }

  committed(id: string): void {
    if (this.isOfEarlierAttempt(id)) this.#restored.add(id);
    const freed = this.#freedBy.get(id);
    if (!freed) return;
    this.#freedBy.delete(id);
    this.#free.push(...freed);
    this.#committed.push(id);
  }

  isOfEarlierAttempt(id: string): boolean {
    return (this.#ownerOf(id)?.attempt ?? Infinity) < this.#attempt;
  }

  /**
   * For each subtask that this one takes over from, in each attempt since its checkpoint: the ids that it would have
   * made, in order and without end, except those that the checkpoint holds.
   */
  *earlierSeries(): Generator<Iterable<string>> {
    const owners = [...this.#restored].map((id) => this.#ownerOf(id)!);
    const subtasks = new Set([this.#subtask, ...owners.map(({ subtask }) => subtask)]);
    const first = Math.max(1, this.#attempt - EARLIER_ATTEMPTS_MAX, ...owners.map(({ attempt }) => attempt));
    for (let attempt = first; attempt < this.#attempt; attempt++) {
      for (const subtask of subtasks) yield this.#series(attempt, subtask);
    }
  }

  *#series(attempt: number, subtask: number): Generator<string> {
    for (let number = 0; ; number++) {
      const id = this.#idOf(attempt, subtask, number);
      if (!this.#restored.has(id)) yield id;
    }
  }

  #idOf(attempt: number, subtask: number, number: number): string {
    return `${this.#ofSink}${attempt}-${subtask}-${number}`;
  }

  #ownerOf(id: string): { attempt: number; subtask: number } | undefined {
    const match = id.startsWith(this.#ofSink) && /^(\d+)-(\d+)-\d+$/.exec(id.slice(this.#ofSink.length));
    return match ? { attempt: Number(match[1]), subtask: Number(match[2]) } : undefined;
  }
}
