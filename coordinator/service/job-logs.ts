/** The logs of one job's `http` sources and `results` sinks, each opened when it is first needed. */
import { EventEmitter, once } from 'node:events';
import { unreachable } from '../../shared/assert.js';
import { StrandlineError } from '../../shared/errors.js';
import type { Plan } from '../../shared/job/plan.js';
import type { Call } from '../../shared/protocol/calls.js';
import type { Storage } from '../../shared/storage/storage.js';
import type { JobDefinition, LogEnds } from '../core/job-record.js';
import { ResultsLog } from '../store/results-log.js';
import { SourceLog } from '../store/source-log.js';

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

export class JobLogs {
  readonly #sources = new Map<string, { partitions: number; log: LazyLog<SourceLog> }>();
  readonly #sinks = new Map<string, { log: LazyLog<ResultsLog> }>();
  readonly #news = new EventEmitter().setMaxListeners(0);
  #hasEnded: boolean;

  /** A log's folder is named by the hexadecimal of its node's id, so that no path holds a request's text as it came. */
  constructor(
    storage: Storage,
    jobFolder: string,
    plan: Plan,
    origin: JobDefinition['origin'],
    hasEnded: boolean,
    ends: LogEnds = [],
  ) {
    this.#hasEnded = hasEnded;
    const endById = new Map(ends);
    for (const node of plan.nodes) {
      const folder = `${jobFolder}/${node.type}s/${Buffer.from(node.id).toString('hex')}`;
      const end = endById.get(node.id) ?? 0;
      if (node.type === 'source' && node.connector.type === 'http') {
        const { partitions } = node.connector;
        const inherited = origin?.subtasks.filter((subtask) => subtask.node === node.id) ?? [];
        const closed = inherited.flatMap((subtask) => subtask.endedPartitions ?? []);
        const log = new LazyLog(end, async (knownEnd) => {
          const opened = await SourceLog.open(storage, folder, partitions, undefined, knownEnd);
          await opened.close(closed);
          return opened;
        });
        this.#sources.set(node.id, { partitions, log });
      } else if (node.type === 'sink' && node.connector.type === 'results') {
        const { retain } = node.connector;
        this.#sinks.set(node.id, {
          log: new LazyLog(end, (knownEnd) => ResultsLog.open(storage, folder, retain, knownEnd)),
        });
      }
    }
  }

  ends(): LogEnds {
    return [...this.#sources, ...this.#sinks].map(([id, { log }]) => [id, log.end]);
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

  /** Pages of NDJSON. Each is made when it is asked for, so a slow reader holds no rows, and may miss some. */
  async results(sink: string, query: ResultsQuery): Promise<AsyncIterable<string>> {
    return this.#pages(sink, await this.#sink(sink), query);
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
        this.#news.emit(`rows of ${call.sink}`);
        return null;
      default:
        return unreachable(call);
    }
  }

  jobEnded(): void {
    this.#hasEnded = true;
    for (const sink of this.#sinks.keys()) this.#news.emit(`rows of ${sink}`);
  }

  async trimSources(): Promise<void> {
    for (const { log } of this.#sources.values()) (await log.get()).trimAll();
  }

  async settled(): Promise<void> {
    for (const { log } of [...this.#sources.values(), ...this.#sinks.values()]) await log.settled();
  }

  async #sink(id: string): Promise<ResultsLog> {
    return find(this.#sinks, id, 'results sink').log.get();
  }

  async *#pages(
    sink: string,
    log: ResultsLog,
    { after, last = Infinity, follow, signal }: ResultsQuery,
  ): AsyncGenerator<string> {
    let until = follow ? Infinity : log.lastSeq;
    for (let seq = Math.max(after, log.lastSeq - last); seq < until;) {
      if (seq < log.lastSeq) {
        const page = log.read(seq);
        seq = page.lastSeq;
        yield page.text;
      } else if (this.#hasEnded) {
        await log.settled();
        until = log.lastSeq;
      } else {
        await once(this.#news, `rows of ${sink}`, { signal });
      }
    }
  }
}

function find<T>(byId: ReadonlyMap<string, T>, id: string, kind: string): T {
  const found = byId.get(id);
  if (found) return found;
  const others = byId.size === 0 ? 'It has none.' : `It has: ${[...byId.keys()].join(', ')}.`;
  throw new StrandlineError('NODE_NOT_FOUND', `The job has no ${kind} ${JSON.stringify(id)}. ${others}`);
}
