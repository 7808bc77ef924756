/**
 * Storage as one coordinator sees it. Each takes the next epoch before it reads anything, and looks for the epoch after
 * its own when it has written. Invariant: a write that returns is seen by every later coordinator.
 */
import { StrandlineError } from '../../shared/errors.js';
import type { ByteRange, Content, Storage } from '../../shared/storage/storage.js';
import { decodeObject, encodeObject, STATE_DAMAGED } from '../../shared/storage/stored-object.js';
import { numberedKey, numbersIn } from './numbered-keys.js';

/** They are never removed, or a coordinator that slept through two successors would find none. */
const EPOCHS = 'epochs';

export class FencedStorage implements Storage {
  readonly epoch: number;
  /** Settles when a successor is noticed. */
  readonly fenced: Promise<StrandlineError>;
  readonly #storage: Storage;
  #onFenced!: (error: StrandlineError) => void;
  #refusal: StrandlineError | undefined;

  private constructor(storage: Storage, epoch: number) {
    this.#storage = storage;
    this.epoch = epoch;
    this.fenced = new Promise((resolve) => (this.#onFenced = resolve));
  }

  static async takeOver(storage: Storage, nowMs: number): Promise<FencedStorage> {
    let epoch = numbersIn(EPOCHS, await storage.list(EPOCHS)).at(-1) ?? 0;
    if (epoch > 0) await checkFormat(storage, numberedKey(EPOCHS, epoch));
    const bytes = encodeObject('epoch', { startedAt: nowMs });
    do epoch++;
    while (!(await storage.create(numberedKey(EPOCHS, epoch), bytes)));
    return new FencedStorage(storage, epoch);
  }

  get isOpen(): boolean {
    return this.#refusal === undefined;
  }

  close(): void {
    this.#refusal ??= new StrandlineError('SHUTTING_DOWN', 'The coordinator is shutting down. Try again shortly.');
  }

  /** Throws if another coordinator has taken over. */
  async checkEpoch(): Promise<void> {
    this.#checkOpen();
    if (await this.#storage.read(numberedKey(EPOCHS, this.epoch + 1))) {
      const message = 'Another coordinator has taken over this data, so this one stops. Run one at a time.';
      this.#onFenced((this.#refusal = new StrandlineError('FENCED', message)));
    }
    this.#checkOpen();
  }

  async create(key: string, content: Content): Promise<boolean> {
    this.#checkOpen();
    const created = await this.#storage.create(key, content);
    await this.checkEpoch();
    return created;
  }

  async read(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    this.#checkOpen();
    const bytes = await this.#storage.read(key, range);
    // What a successor has tidied away must not be reported as damage.
    if (!bytes) await this.checkEpoch();
    return bytes;
  }

  async list(folder: string): Promise<string[]> {
    this.#checkOpen();
    return this.#storage.list(folder);
  }

  async remove(key: string): Promise<void> {
    this.#checkOpen();
    return this.#storage.remove(key);
  }

  #checkOpen(): void {
    if (this.#refusal) throw this.#refusal;
  }
}

/** An older release must not fence off a newer one whose data it cannot read. */
async function checkFormat(storage: Storage, key: string): Promise<void> {
  try {
    decodeObject('epoch', await storage.read(key), key);
  } catch (error) {
    // An epoch counts by being there, so damage to it does no harm.
    if (!(error instanceof StrandlineError && error.code === STATE_DAMAGED)) throw error;
  }
}
