/** The `http` source. The coordinator keeps what was posted; this reads it from there, a page at a time. */
import type { PartitionId } from '../../shared/batch/batch.js';
import type { Call, LogEnd, LogPage } from '../../shared/protocol/calls.js';
import type { SourceNodeOf } from '../contracts/connectors.js';
import type { ConnectorContext } from '../contracts/context.js';
import type { FormatWith, StreamDecoder } from '../contracts/format.js';
import type { PartitionReader, Polled, Source } from '../contracts/source.js';
import { loadFormatWith } from '../formats/formats.js';

/** Plain data, which is stored in checkpoints. */
interface LogPosition {
  /** Each job has a log of its own, so one that starts from another's savepoint starts at the first post. */
  job: string;
  post: number;
  /** Some of that post has been read, and `decoder` says how much. */
  begun: boolean;
  /** The format's own position. */
  decoder: unknown;
}

export async function createHttpSource(
  node: SourceNodeOf<'http'>,
  context: ConnectorContext,
): Promise<Source<LogPosition>> {
  const format = await loadFormatWith('readStream', node.format);
  const previousPosts = new Map<PartitionId, number>();
  const trimmedPosts = new Map<PartitionId, number>();
  return {
    listPartitions: () => Promise.resolve([...Array(node.connector.partitions).keys()]),
    open: (partition, position, wake) => new LogReader(node, format, context, Number(partition), position, wake),
    // Trimming one checkpoint behind leaves the older one fit to fall back on.
    checkpointed(positions) {
      for (const [partition, { job, post }] of positions) {
        const before = previousPosts.get(partition) ?? 0;
        if (before > (trimmedPosts.get(partition) ?? 0)) trim(node, context, Number(partition), before);
        trimmedPosts.set(partition, before);
        previousPosts.set(partition, job === context.jobId ? post : 0);
      }
    },
  };
}

function trim({ id }: SourceNodeOf<'http'>, context: ConnectorContext, partition: number, before: number): void {
  // A trim that fails is made up for by the next.
  context.callCoordinator({ type: 'trim-log', source: id, partition, before }).catch(() => {});
}

class LogReader implements PartitionReader<LogPosition> {
  readonly #node: SourceNodeOf<'http'>;
  readonly #context: ConnectorContext;
  readonly #partition: number;
  readonly #wake: () => void;
  readonly #decoder: StreamDecoder;
  /** The saved position, for as long as it is in a post that the decoder has not been given again. */
  #resumeAt: LogPosition | undefined;
  #post: number;
  #begun = false;
  /** Its posts are those from `#post` on that the decoder has not been given, last first. */
  #page: LogPage = { posts: [], next: 'more' };
  #isFetching = false;
  /** Once sealed, no post from this one on is read. */
  #end: LogEnd | 'asked' | undefined;
  #failure: Error | undefined;
  #isClosed = false;

  constructor(
    node: SourceNodeOf<'http'>,
    format: FormatWith<'readStream'>,
    context: ConnectorContext,
    partition: number,
    saved: LogPosition | undefined,
    wake: () => void,
  ) {
    this.#node = node;
    this.#context = context;
    this.#partition = partition;
    this.#wake = wake;
    const own = saved?.job === context.jobId ? saved : undefined;
    this.#post = own?.post ?? 0;
    this.#resumeAt = own?.begun ? own : undefined;
    const decoder = format.readStream(node, partition, saved?.decoder);
    this.#decoder = saved && !own ? format.readStream(node, partition, decoder.successorPosition()) : decoder;
  }

  poll(rowsWanted: number): Polled {
    if (this.#failure) throw this.#failure;
    for (;;) {
      const decoded = this.#begun && this.#decoder.next(rowsWanted);
      if (decoded) return decoded;
      if (this.#begun) this.#post++;
      this.#begun = false;

      const { posts, next } = this.#page;
      if (posts.length === 0 && next === 'end') return 'ended';
      if (this.#end === 'asked') return 'pending';
      if (this.#end !== undefined && this.#post >= this.#end.post) return this.#end.closed ? 'ended' : 'empty';
      if (posts.length === 0) {
        this.#fetch();
        return next === 'nothing' && this.#end === undefined ? 'empty' : 'pending';
      }
      this.#begin(posts.pop()!);
    }
  }

  position(): LogPosition {
    const job = this.#context.jobId;
    return this.#resumeAt ?? { job, post: this.#post, begun: this.#begun, decoder: this.#decoder.position() };
  }

  seal(): void {
    this.#end = 'asked';
    const call = { type: 'find-log-end', source: this.#node.id, partition: this.#partition } satisfies Call;
    this.#settle(this.#context.callCoordinator(call), (end) => (this.#end = end));
  }

  close(): void {
    this.#isClosed = true;
  }

  #begin(body: Uint8Array): void {
    this.#decoder.push(body.subarray(this.#resumeAt ? this.#decoder.resume(true) : 0));
    this.#decoder.end();
    this.#resumeAt = undefined;
    this.#begun = true;
  }

  #fetch(): void {
    if (this.#isFetching) return;
    this.#isFetching = true;
    const [partition, from, wait] = [this.#partition, this.#post, this.#page.next === 'nothing'];
    // With no checkpoints, nothing is ever read twice.
    if (!this.#context.hasCheckpoints) trim(this.#node, this.#context, partition, from);
    const call = { type: 'read-log', source: this.#node.id, partition, from, wait } satisfies Call;
    this.#settle(this.#context.callCoordinator(call), ({ posts, next }) => {
      this.#isFetching = false;
      this.#page = { posts: posts.toReversed(), next };
    });
  }

  #settle<T>(reply: Promise<T>, take: (value: T) => void): void {
    void reply
      .then(take, (error: Error) => (this.#failure = error))
      .then(() => {
        if (!this.#isClosed) this.#wake();
      });
  }
}
