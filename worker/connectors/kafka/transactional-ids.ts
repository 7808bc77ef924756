/**
 * Names a sink's transactions: `<prefix>-<job>-<sink>-<attempt>-<subtask>-<n>`.
 *
 * Invariant: an id is not claimed again while a checkpoint that may be restored holds its transaction. Kafka would then
 * refuse the repeated commit in the same words as one that came too late, and a loss could not be told from a success.
 */

export class TransactionalIds {
  readonly #ofSink: string;
  readonly #attempt: number;
  readonly #ofSubtask: string;
  #made = 0;
  readonly #free: string[] = [];
  /** Committed, but still in the latest checkpoint. */
  #committed: string[] = [];
  /** By prepared transaction, the ids that its checkpoint no longer holds. */
  readonly #freedBy = new Map<string, string[]>();

  constructor(ofSink: string, attempt: number, subtask: number) {
    this.#ofSink = `${ofSink}-`;
    this.#attempt = attempt;
    this.#ofSubtask = `${ofSink}-${attempt}-${subtask}-`;
  }

  take(): string {
    return this.#free.pop() ?? `${this.#ofSubtask}${this.#made++}`;
  }

  prepared(id: string): void {
    this.#freedBy.set(id, this.#committed);
    this.#committed = [];
  }

  committed(id: string): void {
    const freed = this.#freedBy.get(id);
    if (!freed) return;
    this.#freedBy.delete(id);
    this.#free.push(...freed);
    this.#committed.push(id);
  }

  isOfEarlierAttempt(id: string): boolean {
    const attempt = id.startsWith(this.#ofSink) && /^(\d+)-\d+-\d+$/.exec(id.slice(this.#ofSink.length))?.[1];
    return typeof attempt === 'string' && Number(attempt) < this.#attempt;
  }
}
