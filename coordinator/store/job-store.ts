/**
 * A job's folder in storage: its definition, and a journal of numbered records of which the highest holds.
 * A coordinator writes a record before it acts on a job, so a predecessor's late write never ends up highest.
 */
import { assert } from '../../shared/assert.js';
import { type Failure, StrandlineError, toFailure } from '../../shared/errors.js';
import type { Storage } from '../../shared/storage/storage.js';
import { decodeObject, encodeObject } from '../../shared/storage/stored-object.js';
import type { JobCommand } from '../core/job-events.js';
import type { JobDefinition, JobRecord } from '../core/job-record.js';
import { numberedKey, numbersIn } from './numbered-keys.js';

const JOBS = 'jobs';

export type StoredJob = { id: string; store: JobStore } & (
  { definition: JobDefinition; record: JobRecord } | { definition: JobDefinition | undefined; failure: Failure }
);

export class JobStore {
  readonly folder: string;
  readonly #storage: Storage;
  readonly #journal: string;
  /** The numbers of the records that are in storage, ascending. */
  #records: number[];

  constructor(storage: Storage, id: string, keys: readonly string[] = []) {
    this.#storage = storage;
    this.folder = `${JOBS}/${id}`;
    this.#journal = `${this.folder}/journal`;
    this.#records = numbersIn(this.#journal, keys);
  }

  static async loadAll(storage: Storage): Promise<StoredJob[]> {
    const keysById = new Map<string, string[]>();
    for (const key of await storage.list(JOBS)) {
      const [, id, name] = key.split('/') as [string, string, string?];
      // Checkpoint files alone are no job: a worker can finish writing one after its job was deleted.
      if (name !== 'definition' && name !== 'journal') continue;
      keysById.set(id, [...(keysById.get(id) ?? []), key]);
    }
    const jobs: StoredJob[] = [];
    for (const [id, keys] of keysById) {
      const job = await new JobStore(storage, id, keys).#load(id);
      if (job) jobs.push(job);
    }
    return jobs;
  }

  get #definitionKey(): string {
    return `${this.folder}/definition`;
  }

  /** The definition comes last, so that a submission that was cut short cannot pass for a job that lost its journal. */
  async create(definition: JobDefinition, record: JobRecord): Promise<void> {
    try {
      await this.append(record);
      assert(await this.#storage.create(this.#definitionKey, encodeObject('job', definition)), 'a job id is taken');
    } catch (error) {
      await this.erase().catch(() => {});
      throw error;
    }
  }

  async append(record: JobRecord): Promise<void> {
    const bytes = encodeObject('job-record', record);
    for (let created = false; !created;) {
      // A number can be taken by a predecessor's late write, or by one of ours that only seemed to fail.
      const number = (this.#records.at(-1) ?? 0) + 1;
      created = await this.#storage.create(numberedKey(this.#journal, number), bytes);
      this.#records.push(number);
    }
  }

  async removeOldRecords(): Promise<void> {
    while (this.#records.length > 1) {
      await this.#storage.remove(numberedKey(this.#journal, this.#records[0]!));
      this.#records.shift();
    }
  }

  async sweep({ attempt, checkpointId, keep }: JobCommand & { type: 'sweep' }): Promise<void> {
    const kept = new Set(keep.flatMap(({ subtasks }) => subtasks.map(({ state }) => 'key' in state && state.key)));
    const garbage = (await this.#storage.list(`${this.folder}/checkpoints`)).filter((key) => {
      const [ofAttempt = NaN, id = NaN] = key.split('/')[3]!.split('-').map(Number);
      return !kept.has(key) && (ofAttempt < attempt || (ofAttempt === attempt && id <= checkpointId));
    });
    await Promise.all(garbage.map((key) => this.#storage.remove(key)));
  }

  /** The record that says "deleted" goes last, so that a successor finishes what we began. */
  async erase(): Promise<void> {
    const keys = await this.#storage.list(this.folder);
    const journal = keys.filter((key) => key.startsWith(`${this.#journal}/`));
    await Promise.all(keys.filter((key) => !journal.includes(key)).map((key) => this.#storage.remove(key)));
    for (const key of journal) await this.#storage.remove(key);
  }

  async #load(id: string): Promise<StoredJob | undefined> {
    const newest = this.#records.at(-1);
    const [definition, record] = await Promise.all([
      this.#read<JobDefinition>('job', this.#definitionKey),
      this.#read<JobRecord>('job-record', newest === undefined ? this.#journal : numberedKey(this.#journal, newest)),
    ]);
    if (!(record instanceof StrandlineError) && record.deleted) return void (await this.erase());
    if (definition instanceof StrandlineError && (await this.#wasCutShort())) return void (await this.erase());
    if (definition instanceof StrandlineError) return { id, store: this, definition: undefined, failure: definition };
    // An older record will not do: it may not know of rows that have been committed since.
    if (record instanceof StrandlineError) return { id, store: this, definition, failure: toFailure(record) };
    return { id, store: this, definition, record };
  }

  /** Whether there is nothing but what a submission stores before the definition. */
  async #wasCutShort(): Promise<boolean> {
    const keys = await this.#storage.list(this.folder);
    return keys.every((key) => key === numberedKey(this.#journal, 1) || key.startsWith(`${this.folder}/bundles/`));
  }

  /** Returns the error if the object is unreadable, and throws if storage is. */
  async #read<T>(kind: string, key: string): Promise<T | StrandlineError> {
    const bytes = key === this.#journal ? undefined : await this.#storage.read(key);
    try {
      return decodeObject<T>(kind, bytes, key);
    } catch (error) {
      if (error instanceof StrandlineError) return error;
      throw error;
    }
  }
}
