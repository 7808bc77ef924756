/**
 * A job's folder in storage: its definition, and a journal of numbered records of which the highest holds.
 * A coordinator writes a record before it acts on a job, so a predecessor's late write never ends up highest.
 */
import { hasEnded } from '../../shared/api/job-state.js';
import { assert } from '../../shared/assert.js';
import { type Failure, StrandlineError, toFailure } from '../../shared/errors.js';
import { objectsOf } from '../../shared/storage/snapshot.js';
import type { Storage } from '../../shared/storage/storage.js';
import { decodeObject, encodeObject } from '../../shared/storage/stored-object.js';
import { checkpointsToKeep, type JobDefinition, type JobRecord } from '../core/job-record.js';
import { MIGRATIONS } from './migrations.js';
import { numberedKey, numbersIn } from './numbered-keys.js';

const JOBS = 'jobs';
const READS_AT_ONCE = 32;

export type StoredJob = { id: string; store: JobStore } & (
  { definition: JobDefinition; record: JobRecord } | { definition: JobDefinition | undefined; failure: Failure }
);

export interface FoundJob {
  definition: JobDefinition;
  record: JobRecord | undefined;
}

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
    const jobIds = new Set<string>();
    for (const key of await storage.list(JOBS)) {
      const [, id, name] = key.split('/') as [string, string, string?];
      if (!keysById.has(id)) keysById.set(id, []);
      keysById.get(id)!.push(key);
      // Checkpoint files alone are no job: a worker can finish writing one after its job was deleted.
      if (name === 'definition' || name === 'journal') jobIds.add(id);
    }
    const jobs: StoredJob[] = [];
    for (const id of jobIds) {
      const keys = keysById.get(id)!;
      const job = await new JobStore(storage, id, keys).#load(id);
      if (!job) continue;
      jobs.push(job);
      // What stays behind is only garbage, and no reason not to start.
      if ('record' in job && hasEnded(job.record.state)) await job.store.#finishSweep(job.record, keys).catch(() => {});
    }
    return jobs;
  }

  /** The jobs whose definitions match. It changes nothing, so they may be running. A record that cannot be read is left out. */
  static async find(storage: Storage, matches: (definition: JobDefinition) => boolean): Promise<FoundJob[]> {
    const keys = await storage.list(JOBS);
    const ids = keys.flatMap((key) => /^jobs\/([^/]+)\/definition$/.exec(key)?.[1] ?? []);
    const found: FoundJob[] = [];
    for (let from = 0; from < ids.length; from += READS_AT_ONCE) {
      const some = ids.slice(from, from + READS_AT_ONCE).map((id) => new JobStore(storage, id).#readIf(matches));
      found.push(...(await Promise.all(some)).filter((job) => job !== undefined));
    }
    return found;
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

  /** Removes every checkpoint file that none of the record's checkpoints lists, whichever checkpoint wrote it. */
  async sweep(record: JobRecord): Promise<void> {
    const garbage = unreachableFiles(record, await this.#storage.list(`${this.folder}/checkpoints`));
    await Promise.all(garbage.map((key) => this.#storage.remove(key)));
  }

  /** The record that says "deleted" goes last, so that a successor finishes what we began. */
  async erase(): Promise<void> {
    const keys = await this.#storage.list(this.folder);
    const journal = keys.filter((key) => key.startsWith(`${this.#journal}/`));
    await Promise.all(keys.filter((key) => !journal.includes(key)).map((key) => this.#storage.remove(key)));
    for (const key of journal) await this.#storage.remove(key);
  }

  /** A crash may have cut short an ended job's last sweep, and no checkpoint will bring another. */
  async #finishSweep(record: JobRecord, keys: readonly string[]): Promise<void> {
    if (unreachableFiles(record, keys).length === 0) return;
    // Only a write shows that we are still in charge, and that no successor runs the job from an earlier record.
    await this.append(record);
    await this.removeOldRecords();
    await this.sweep(record);
  }

  async #load(id: string): Promise<StoredJob | undefined> {
    const [definition, record] = await Promise.all([
      this.#read<JobDefinition>('job', this.#definitionKey),
      this.#readRecord(),
    ]);
    if (!(record instanceof StrandlineError) && record.deleted) return void (await this.erase());
    if (definition instanceof StrandlineError && (await this.#wasCutShort())) return void (await this.erase());
    if (definition instanceof StrandlineError) return { id, store: this, definition: undefined, failure: definition };
    // An older record will not do: it may not know of rows that have been committed since.
    if (record instanceof StrandlineError) return { id, store: this, definition, failure: toFailure(record) };
    return { id, store: this, definition, record };
  }

  async #readIf(matches: (definition: JobDefinition) => boolean): Promise<FoundJob | undefined> {
    const definition = await this.#read<JobDefinition>('job', this.#definitionKey);
    if (definition instanceof StrandlineError || !matches(definition)) return undefined;
    // A running job replaces its record at each checkpoint, perhaps just after we have listed it.
    for (let triesLeft = 3; triesLeft > 0; triesLeft--) {
      this.#records = numbersIn(this.#journal, await this.#storage.list(this.#journal));
      const record = await this.#readRecord();
      if (!(record instanceof StrandlineError)) return { definition, record };
    }
    return { definition, record: undefined };
  }

  #readRecord(): Promise<JobRecord | StrandlineError> {
    const newest = this.#records.at(-1);
    return this.#read('job-record', newest === undefined ? this.#journal : numberedKey(this.#journal, newest));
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
      return decodeObject<T>(kind, bytes, key, MIGRATIONS);
    } catch (error) {
      if (error instanceof StrandlineError) return error;
      throw error;
    }
  }
}

/** Files of later checkpoints than the record knows are spared: we or a successor may be about to list them. */
function unreachableFiles(record: JobRecord, keys: readonly string[]): string[] {
  const snapshots = checkpointsToKeep(record).flatMap(({ subtasks }) => subtasks);
  const reachable = new Set(snapshots.flatMap(objectsOf).map(({ key }) => key));
  return keys.filter((key) => {
    const [, , folder, checkpoint = ''] = key.split('/');
    if (folder !== 'checkpoints' || reachable.has(key)) return false;
    const [attempt = NaN, id = NaN] = checkpoint.split('-').map(Number);
    return attempt < record.attempt || (attempt === record.attempt && id <= record.lastCheckpointId);
  });
}
