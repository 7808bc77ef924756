/** The logs of one job's `http` sources and `results` sinks, each opened when it is first needed. */
import { unreachable } from '../../shared/assert.js';
import { StrandlineError } from '../../shared/errors.js';
import { postedLogOf, servedLogOf } from '../../shared/job/connectors/logs.js';
import type { Plan } from '../../shared/job/plan.js';
import type { Call } from '../../shared/protocol/calls.js';
import type { Storage } from '../../shared/storage/storage.js';
import type { JobDefinition, LogEnds } from '../core/job-record.js';
import { ResultsLog } from '../store/results-log.js';
import { PAGE_BYTES_TARGET } from '../store/result-pages.js';
import { ResultsTable } from '../store/results-table.js';
import { inheritedTable, saveTable } from '../store/saved-tables.js';
import { SourceLog } from '../store/source-log.js';
import { ReaderMemory } from './reader-memory.js';
import { readAppended, readUpdating, type TableQuery } from './table-reading.js';

export interface ResultsQuery {
  after: number;
  /** Skips all but so many of the rows that are there now. */
  last?: number | undefined;
  follow: boolean;
  /** Ends a follower's wait. */
  signal: AbortSignal;
}

class LazyLog<Log extends { readonly end: number; settled(): Promise<void> }> {
  readonly #knownEnd: number;
  readonly #open: (knownEnd: number) => Promise<Log>;
  #opening: Promise<Log> | undefined;
  #opened: Log | undefined;

  constructor(knownEnd: number, open: (knownEnd: number) => Promise<Log>) {
    this.#knownEnd = knownEnd;
    this.#open = open;
  }

  get end(): number {
    return this.#opened?.end ?? this.#knownEnd;
  }

  get(): Promise<Log> {
    return (this.#opening ??= this.#open(this.#knownEnd).then(
      (log) => (this.#opened = log),
      (error: unknown) => {
        this.#opening = undefined;
        throw error;
      },
    ));
  }

  async settled(): Promise<void> {
    await (await this.#opening?.catch(() => {}))?.settled();
  }
}

/** Followers that have read all there is. Unlike an emitter's listeners, one can leave in constant time. */
class Followers {
  readonly #waiting = new Set<() => void>();

  async waitForNews(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        this.#waiting.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      this.#waiting.add(wake);
      signal.addEventListener('abort', wake);
    });
  }

  wake(): void {
    for (const wake of this.#waiting) wake();
  }
}

export class JobLogs {
  readonly #sources = new Map<string, { partitions: number; log: LazyLog<SourceLog> }>();
  readonly #sinks = new Map<string, { log: LazyLog<ResultsLog>; followers: Followers }>();
  /** Of the sinks whose stream updates. */
  readonly #tables = new Map<string, { log: LazyLog<ResultsTable>; showsStaged: boolean }>();
  readonly #storage: Storage;
  readonly #readers: ReaderMemory;
  #hasEnded: boolean;

  /** A log's folder is named by the hexadecimal of its node's id, so that no path holds a request's text as it came. */
  constructor(
    storage: Storage,
    jobFolder: string,
    plan: Plan,
    origin: JobDefinition['origin'],
    hasEnded: boolean,
    ends: LogEnds = [],
    readers = new ReaderMemory(),
  ) {
    this.#storage = storage;
    this.#readers = readers;
    this.#hasEnded = hasEnded;
    const endById = new Map(ends);
    for (const node of plan.nodes) {
      const name = Buffer.from(node.id).toString('hex');
      const folder = `${jobFolder}/${node.type}s/${name}`;
      const end = endById.get(node.id) ?? 0;
      const posted = postedLogOf(node);
      const served = servedLogOf(node);
      if (posted) {
        const { partitions } = posted;
        const inherited = origin?.subtasks.filter((subtask) => subtask.node === node.id) ?? [];
        const closed = inherited.flatMap((subtask) => subtask.endedPartitions ?? []);
        const log = new LazyLog(end, async (knownEnd) => {
          const opened = await SourceLog.open(storage, folder, partitions, undefined, knownEnd);
          await opened.close(closed);
          return opened;
        });
        this.#sources.set(node.id, { partitions, log });
      } else if (node.type === 'sink' && served) {
        const { retain } = served;
        this.#sinks.set(node.id, {
          log: new LazyLog(end, (knownEnd) => ResultsLog.open(storage, folder, retain, knownEnd)),
          followers: new Followers(),
        });
        if (node.changelog.mode !== 'retract') continue;
        const log = new LazyLog(endById.get(tableNameOf(node.id)) ?? 0, async (knownEnd) => {
          const table = await ResultsTable.open(storage, `${jobFolder}/tables/${name}`, knownEnd);
          if (origin && table.end === 0)
            await table.inherit(await inheritedTable(storage, origin.savepoint, plan, node));
          return table;
        });
        const showsStaged = node.delivery !== 'exactly-once' || plan.checkpointIntervalMs === null;
        this.#tables.set(node.id, { log, showsStaged });
      }
    }
  }

  ends(): LogEnds {
    return this.#named().map(([name, log]) => [name, log.end]);
  }

  partitionCount(source: string): number {
    return find(this.#sources, source, 'http source').partitions;
  }

  async source(id: string, partition = 0): Promise<SourceLog> {
    const { partitions, log } = find(this.#sources, id, 'http source');
    if (partition < partitions) return log.get();
    const range = partitions === 1 ? 'only partition 0' : `partitions 0 to ${partitions - 1}`;
    throw new StrandlineError('PARTITION_NOT_FOUND', `${id} has ${range}. Its "partitions" option sets how many.`);
  }

  /** Pages of NDJSON. Each is made when it is asked for, so a slow reader holds one at most, and may miss rows. */
  async results(sink: string, query: ResultsQuery): Promise<AsyncIterable<Buffer>> {
    const log = await this.#sink(sink);
    return this.#pages(log, this.#sinks.get(sink)!.followers, query);
  }

  async table(sink: string, query: TableQuery): Promise<Iterable<Uint8Array | string>> {
    const table = this.#tables.get(sink);
    if (table) return readUpdating(await table.log.get(), table.showsStaged, this.#readers, query);
    return readAppended(await this.#sink(sink), this.#readers, query);
  }

  /** Each table is taken as it is now, ahead of any call that is served later. */
  async saveTables(savepoint: string): Promise<void> {
    const saving = [...this.#tables].map(async ([sink, { log }]) => {
      const table = (await log.get()).save();
      if (table) await saveTable(this.#storage, savepoint, sink, table);
    });
    await Promise.all(saving);
  }

  async serve(call: Call): Promise<unknown> {
    switch (call.type) {
      case 'read-log':
        return (await this.source(call.source, call.partition)).read(call.partition, call.from, call.wait);
      case 'find-log-end':
        return (await this.source(call.source, call.partition)).findEnd(call.partition);
      case 'trim-log':
        (await this.source(call.source, call.partition)).trim(call.partition, call.before);
        return null;
      case 'add-results':
        await (await this.#sink(call.sink)).add(call.id, call.chunk);
        this.#sinks.get(call.sink)!.followers.wake();
        return null;
      case 'change-table': {
        const table = await find(this.#tables, call.sink, 'results sink of an updating stream').log.get();
        await table.take(call.step);
        return { warnings: table.warnings };
      }
      default:
        return unreachable(call);
    }
  }

  jobEnded(): void {
    this.#hasEnded = true;
    for (const { followers } of this.#sinks.values()) followers.wake();
  }

  async trimSources(): Promise<void> {
    for (const { log } of this.#sources.values()) (await log.get()).trimAll();
  }

  async settled(): Promise<void> {
    for (const [, log] of this.#named()) await log.settled();
  }

  #named(): (readonly [string, LazyLog<SourceLog | ResultsLog | ResultsTable>])[] {
    return [
      ...[...this.#sources, ...this.#sinks].map(([id, { log }]) => [id, log] as const),
      ...[...this.#tables].map(([id, { log }]) => [tableNameOf(id), log] as const),
    ];
  }

  async #sink(id: string): Promise<ResultsLog> {
    return find(this.#sinks, id, 'results sink').log.get();
  }

  async *#pages(
    log: ResultsLog,
    followers: Followers,
    { after, last = Infinity, follow, signal }: ResultsQuery,
  ): AsyncGenerator<Buffer> {
    let until = follow ? Infinity : log.lastSeq;
    for (let seq = Math.max(after, log.lastSeq - last); seq < until;) {
      if (seq < log.lastSeq) {
        const { pieces, lastSeq } = log.read(seq, this.#readers.pages);
        seq = lastSeq;
        yield* joined(pieces);
      } else if (this.#hasEnded) {
        await log.settled();
        until = log.lastSeq;
      } else {
        await followers.waitForNews(signal);
      }
    }
  }
}

/** No node's id has a slash. */
function tableNameOf(sink: string): string {
  return `${sink}/table`;
}

/** Small pieces are cheaper to copy than to write one by one. */
function joined(pieces: Buffer[]): Buffer[] {
  const bytes = pieces.reduce((sum, { length }) => sum + length, 0);
  return pieces.length > 1 && bytes <= 2 * PAGE_BYTES_TARGET ? [Buffer.concat(pieces)] : pieces;
}

function find<T>(byId: ReadonlyMap<string, T>, id: string, kind: string): T {
  const found = byId.get(id);
  if (found) return found;
  const others = byId.size === 0 ? 'It has none.' : `It has: ${[...byId.keys()].join(', ')}.`;
  throw new StrandlineError('NODE_NOT_FOUND', `The job has no ${kind} ${JSON.stringify(id)}. ${others}`);
}
