/** The posts to one `http` source, from their acknowledgement until a checkpoint no longer needs them. */
import { crc32 } from '../../shared/crc32.js';
import { StrandlineError } from '../../shared/errors.js';
import type { LogEnd, LogPage } from '../../shared/protocol/calls.js';
import type { Storage } from '../../shared/storage/storage.js';
import { DurableLog, logDamaged, type LogState } from './durable-log.js';

/** The log is also held in memory. Past this, posts are refused until a checkpoint has trimmed it. */
const LOG_BYTES_MAX = 256 * 2 ** 20;
/** The oldest are forgotten first. */
const KEYS_MAX = 100_000;
const PAGE_BYTES_TARGET = 2 ** 20;
/** What a post or a key costs besides its bytes. */
const ITEM_BYTES = 128;

// These four shapes are stored.

interface Post {
  partition: number;
  body: Uint8Array;
  key: string | null;
}

type Entry = Post | { close: number[] };

interface Partition {
  /** The number of `posts[0]`. */
  first: number;
  posts: Uint8Array[];
  closed: boolean;
}

interface Base {
  partitions: Partition[];
  /** `<partition>/<Idempotency-Key>`, with the checksum of its body. */
  keys: [string, number][];
}

type Outcome = 'stored' | 'duplicate' | 'key-reused' | 'closed';

class Posts implements LogState<Entry, Outcome, Base> {
  partitions: Partition[];
  postBytes = 0;
  #keys = new Map<string, number>();
  #keyBytes = 0;
  readonly #onChange: (partition: number) => void;

  constructor(partitionCount: number, onChange: (partition: number) => void) {
    this.partitions = Array.from({ length: partitionCount }, () => ({ first: 0, posts: [], closed: false }));
    this.#onChange = onChange;
  }

  get bytes(): number {
    return this.postBytes + this.#keyBytes + this.partitions.length * ITEM_BYTES;
  }

  /** What `apply` would do. */
  judge({ partition, body, key }: Post): Outcome {
    const checksum = key === null ? undefined : this.#keys.get(`${partition}/${key}`);
    if (checksum !== undefined) return checksum === crc32(body) ? 'duplicate' : 'key-reused';
    return this.partitions[partition]!.closed ? 'closed' : 'stored';
  }

  apply(entry: Entry): Outcome {
    if ('close' in entry) {
      for (const partition of entry.close) this.partitions[partition]!.closed = true;
      entry.close.forEach(this.#onChange);
      return 'stored';
    }
    const outcome = this.judge(entry);
    if (outcome !== 'stored') return outcome;
    this.partitions[entry.partition]!.posts.push(entry.body);
    this.postBytes += sizeOf([entry.body]);
    if (entry.key !== null) this.#remember(`${entry.partition}/${entry.key}`, crc32(entry.body));
    this.#onChange(entry.partition);
    return outcome;
  }

  trim(partition: Partition, before: number): void {
    const removed = partition.posts.splice(0, Math.max(0, before - partition.first));
    partition.first += removed.length;
    this.postBytes -= sizeOf(removed);
  }

  save(): Base {
    return { partitions: this.partitions, keys: [...this.#keys] };
  }

  load({ partitions, keys }: Base): void {
    this.partitions = partitions;
    this.postBytes = sizeOf(partitions.flatMap(({ posts }) => posts));
    for (const [key, checksum] of keys) this.#remember(key, checksum);
  }

  #remember(key: string, checksum: number): void {
    this.#keys.set(key, checksum);
    this.#keyBytes += key.length + ITEM_BYTES;
    if (this.#keys.size <= KEYS_MAX) return;
    const [oldest = ''] = this.#keys.keys();
    this.#keys.delete(oldest);
    this.#keyBytes -= oldest.length + ITEM_BYTES;
  }
}

export class SourceLog {
  readonly #posts: Posts;
  readonly #log: DurableLog<Entry, Outcome, Base>;
  readonly #folder: string;
  readonly #bytesMax: number;
  /** A partition has one reader at a time. */
  readonly #waiting = new Map<number, () => void>();
  #unwrittenBytes = 0;

  private constructor(storage: Storage, folder: string, partitionCount: number, bytesMax: number) {
    this.#posts = new Posts(partitionCount, (partition) => this.#wake(partition));
    this.#log = new DurableLog(storage, folder, 'source-log', this.#posts);
    this.#folder = folder;
    this.#bytesMax = bytesMax;
  }

  static async open(
    storage: Storage,
    folder: string,
    partitions: number,
    bytesMax = LOG_BYTES_MAX,
    knownEnd = 0,
  ): Promise<SourceLog> {
    const log = new SourceLog(storage, folder, partitions, bytesMax);
    await log.#log.load(knownEnd);
    return log;
  }

  get end(): number {
    return this.#log.end;
  }

  /** `refusal` says why nothing new is taken. A repeat is still recognised, so that its sender learns the truth. */
  async post(
    partition: number,
    body: Uint8Array,
    key: string | null,
    refusal?: Error,
  ): Promise<{ duplicate: boolean }> {
    const entry = { partition, body, key };
    if (refusal && key !== null) await this.#log.removeDoubt();
    let outcome = this.#posts.judge(entry);
    if (outcome === 'stored') {
      if (refusal) throw refusal;
      outcome = await this.#append(entry);
    }
    if (outcome === 'closed') {
      throw new StrandlineError('SOURCE_CLOSED', `Partition ${partition} is closed, and takes no more records.`);
    }
    if (outcome === 'key-reused') {
      const message = 'This Idempotency-Key came with other records before. Nothing was stored: use a new key.';
      throw new StrandlineError('KEY_REUSED', message);
    }
    return { duplicate: outcome === 'duplicate' };
  }

  async close(partitions: number[], refusal?: Error): Promise<void> {
    if (partitions.every((partition) => this.#posts.partitions[partition]!.closed)) return;
    if (refusal) throw refusal;
    await this.#log.append({ close: partitions });
  }

  async read(partition: number, from: number, wait: boolean): Promise<LogPage> {
    const page = this.#page(partition, from);
    if (!wait || page.posts.length > 0 || page.next === 'end') return page;
    this.#wake(partition);
    await new Promise<void>((resolve) => this.#waiting.set(partition, resolve));
    return this.#page(partition, from);
  }

  async findEnd(partition: number): Promise<LogEnd> {
    await this.#log.removeDoubt();
    const { first, posts, closed } = this.#posts.partitions[partition]!;
    return { post: first + posts.length, closed };
  }

  trim(partition: number, before: number): void {
    this.#posts.trim(this.#posts.partitions[partition]!, before);
    this.#log.trimmed();
  }

  trimAll(): void {
    for (const partition of this.#posts.partitions) this.#posts.trim(partition, Infinity);
    this.#log.trimmed();
  }

  settled(): Promise<void> {
    return this.#log.settled();
  }

  async #append(entry: Post): Promise<Outcome> {
    if (this.#posts.postBytes + this.#unwrittenBytes >= this.#bytesMax) {
      throw new StrandlineError('LOG_FULL', 'The job has not caught up with what was posted. Try again shortly.');
    }
    const bytes = sizeOf([entry.body]);
    this.#unwrittenBytes += bytes;
    try {
      return await this.#log.append(entry);
    } finally {
      this.#unwrittenBytes -= bytes;
    }
  }

  #page(partition: number, from: number): LogPage {
    const { first, posts, closed } = this.#posts.partitions[partition]!;
    if (from < first || from > first + posts.length) {
      const held = `holds posts from ${first} up to ${first + posts.length}`;
      throw logDamaged(`The log ${this.#folder} is damaged: partition ${partition} ${held}, but ${from} is next.`);
    }
    let end = from - first;
    for (let bytes = 0; end < posts.length && bytes < PAGE_BYTES_TARGET; end++) bytes += sizeOf([posts[end]!]);
    return { posts: posts.slice(from - first, end), next: end < posts.length ? 'more' : closed ? 'end' : 'nothing' };
  }

  #wake(partition: number): void {
    this.#waiting.get(partition)?.();
    this.#waiting.delete(partition);
  }
}

function sizeOf(posts: readonly Uint8Array[]): number {
  return posts.reduce((sum, post) => sum + post.length + ITEM_BYTES, 0);
}
