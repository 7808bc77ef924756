/**
 * Keeps some state in memory, and the entries that made it in numbered write-once segments.
 * Entries that arrive during a write share the next one. Now and then a segment holds the whole state instead, and
 * those before it go. Invariant: the state is exactly what the stored segments give, less what was trimmed.
 */
import { StrandlineError } from '../../shared/errors.js';
import type { Storage } from '../../shared/storage/storage.js';
import { decodeObject, encodeObject, STATE_DAMAGED } from '../../shared/storage/stored-object.js';
import { MIGRATIONS } from './migrations.js';
import { numberedKey, numbersIn } from './numbered-keys.js';

/** What a file costs besides its bytes, so that many small segments are merged too. */
const SEGMENT_OVERHEAD_BYTES = 4096;
const SLACK_AFTER_APPEND_BYTES = 256 * 1024;
const SLACK_AFTER_TRIM_BYTES = 1024;

export interface LogState<Entry, Outcome, Base> {
  /** At least about the size of `save()`. */
  readonly bytes: number;
  /** Must depend on nothing but the entries before. */
  apply(entry: Entry): Outcome;
  save(): Base;
  load(base: Base): void;
}

type Segment<Entry, Base> = { entries: Entry[] } | { base: Base };

interface Pending<Entry, Outcome> {
  entry: Entry;
  resolve: (outcome: Outcome) => void;
  reject: (error: unknown) => void;
}

export class DurableLog<Entry, Outcome, Base> {
  readonly #storage: Storage;
  readonly #folder: string;
  readonly #kind: string;
  readonly #state: LogState<Entry, Outcome, Base>;
  #pending: Pending<Entry, Outcome>[] = [];
  #lastWork: Promise<void> = Promise.resolve();
  #nextNumber = 1;
  /** Of the last base and all after it. */
  #storedBytes = 0;
  /** A write that nobody was told the end of, a predecessor's or a failed one of ours, may yet take the next number. */
  #inDoubt = true;

  constructor(storage: Storage, folder: string, kind: string, state: LogState<Entry, Outcome, Base>) {
    this.#storage = storage;
    this.#folder = folder;
    this.#kind = kind;
    this.#state = state;
  }

  /** The number of the last segment that is known to be stored. */
  get end(): number {
    return this.#nextNumber - 1;
  }

  /** Call it once, before anything else. Only `knownEnd`, an earlier `end`, can tell a lost tail from a shorter log. */
  async load(knownEnd = 0): Promise<void> {
    const last = Math.max(knownEnd, numbersIn(this.#folder, await this.#storage.list(this.#folder)).at(-1) ?? 0);
    const segments: Segment<Entry, Base>[] = [];
    for (let number = last; number > 0; number--) {
      const segment = await this.#read(number);
      segments.push(segment);
      if ('base' in segment) break;
    }
    for (const segment of segments.reverse()) {
      if ('base' in segment) this.#state.load(segment.base);
      else for (const entry of segment.entries) this.#state.apply(entry);
    }
    this.#nextNumber = last + 1;
  }

  /** Resolves once the entry is durable and applied. If it rejects, the entry may yet turn out to be stored. */
  append(entry: Entry): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      if (this.#pending.push({ entry, resolve, reject }) === 1) void this.#inTurn(() => this.#writePending());
    });
  }

  /** Resolves when every entry appended so far is either applied or never will be, even after a restart. */
  removeDoubt(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#inDoubt) await this.#writeEntries([]);
    });
  }

  /** Frees storage, if the state has let go of enough. */
  trimmed(): void {
    void this.#inTurn(() => this.#compact(SLACK_AFTER_TRIM_BYTES));
  }

  /** Resolves when all that was asked so far is done, or has failed. */
  settled(): Promise<void> {
    return this.#lastWork;
  }

  /** The result may be ignored for compaction, which loses nothing by failing and is tried again. */
  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#lastWork.then(work);
    this.#lastWork = done.catch(() => {});
    return done;
  }

  async #writePending(): Promise<void> {
    const group = this.#pending;
    this.#pending = [];
    try {
      await this.#writeEntries(group.map(({ entry }) => entry));
    } catch (error) {
      for (const { reject } of group) reject(error);
      return;
    }
    for (const { entry, resolve } of group) resolve(this.#state.apply(entry));
    await this.#compact(SLACK_AFTER_APPEND_BYTES);
  }

  async #writeEntries(entries: Entry[]): Promise<void> {
    const bytes = await this.#write(() => ({ entries }));
    this.#storedBytes += bytes + SEGMENT_OVERHEAD_BYTES;
  }

  /** Waiting until half is garbage means that each byte is copied about once. */
  async #compact(slackBytes: number): Promise<void> {
    if (this.#storedBytes <= 2 * this.#state.bytes + slackBytes) return;
    this.#storedBytes = await this.#write(() => ({ base: this.#state.save() }));
    const base = this.#nextNumber - 1;
    for (const number of numbersIn(this.#folder, await this.#storage.list(this.#folder))) {
      if (number < base) await this.#storage.remove(numberedKey(this.#folder, number));
    }
  }

  /** Returns the segment's size. */
  async #write(makeSegment: () => Segment<Entry, Base>): Promise<number> {
    this.#inDoubt = true;
    for (;;) {
      const bytes = encodeObject(this.#kind, makeSegment());
      const created = await this.#storage.create(numberedKey(this.#folder, this.#nextNumber), bytes);
      if (!created) {
        // A predecessor's late write, or one of ours that only seemed to fail. The next reader will see it, so must we.
        const found = await this.#read(this.#nextNumber);
        if ('entries' in found) for (const entry of found.entries) this.#state.apply(entry);
      }
      this.#nextNumber++;
      if (!created) continue;
      this.#inDoubt = false;
      return bytes.length;
    }
  }

  async #read(number: number): Promise<Segment<Entry, Base>> {
    const key = numberedKey(this.#folder, number);
    const bytes = await this.#storage.read(key);
    this.#storedBytes += (bytes?.length ?? 0) + SEGMENT_OVERHEAD_BYTES;
    try {
      return decodeObject(this.#kind, bytes, key, MIGRATIONS);
    } catch (error) {
      throw error instanceof StrandlineError && error.code === STATE_DAMAGED ? logDamaged(error.message) : error;
    }
  }
}

/** It has a code of its own, because no older checkpoint can make up for it. */
export function logDamaged(message: string): StrandlineError {
  return new StrandlineError('LOG_DAMAGED', message, { fatal: true });
}
