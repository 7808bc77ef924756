/**
 * The current rows of a `results` sink whose stream updates. Subtasks stage their changes before they pass a barrier,
 * so the first of them to commit can commit those of all. Invariant: the committed rows are exactly those of one
 * checkpoint, and what an attempt staged and did not commit goes when the next begins.
 */
import { unreachable } from '../../shared/assert.js';
import { StrandlineError } from '../../shared/errors.js';
import type { TableStep } from '../../shared/protocol/calls.js';
import { type Change, combine, decodeChanges, TableChanges } from '../../shared/protocol/table-changes.js';
import type { Storage } from '../../shared/storage/storage.js';
import { DurableLog, type LogState } from './durable-log.js';

/** For the committed rows, and again for the staged changes. A table is in memory, and is stored in one piece. */
const TABLE_BYTES_MAX = 256 * 2 ** 20;

const TOO_LARGE =
  `Its table, or the changes to it within one checkpoint, outgrew ${TABLE_BYTES_MAX / 2 ** 20} MiB, so the table is ` +
  'no longer kept. Its changes can still be followed. Write a table of this size to a postgres sink.';
const STRAY_DELETIONS =
  'It was told to delete rows that its table does not have, so the table may lack rows or hold outdated ones.';

// These three shapes are stored.

/** What a savepoint keeps of a table, and what a job that starts from one begins with. */
export interface SavedTable {
  rows: Uint8Array[];
  warnings: string[];
}

type Entry = TableStep | ({ type: 'inherit' } & SavedTable);

interface Base extends SavedTable {
  attempt: number;
  staged: [epoch: number, changes: Uint8Array[]][];
}

/** Row i is there `counts[i]` times. */
export interface TableRows {
  rows: string[];
  counts: number[];
}

class Table implements LogState<Entry, void, Base> {
  committed = new TableChanges();
  /** By epoch. There are three at most: one being committed, one in a checkpoint, and one after that. */
  staged = new Map<number, TableChanges>();
  warnings = new Set<string>();
  /** Rises with every change, for as long as it is open. */
  version = 0;
  #attempt = 0;
  readonly #bytesMax: number;

  constructor(bytesMax: number) {
    this.#bytesMax = bytesMax;
  }

  get bytes(): number {
    return [...this.staged.values()].reduce((sum, { bytes }) => sum + bytes, this.committed.bytes);
  }

  get isTooLarge(): boolean {
    return this.warnings.has(TOO_LARGE);
  }

  /** Oldest first. */
  stagedUpTo(last: number): [number, TableChanges][] {
    return [...this.staged].filter(([epoch]) => epoch <= last).sort(([a], [b]) => a - b);
  }

  /** Whether the step would change nothing. */
  ignores(step: TableStep): boolean {
    if (this.isTooLarge || step.attempt < this.#attempt) return true;
    if (step.type === 'commit') return step.attempt !== this.#attempt || this.stagedUpTo(step.epoch).length === 0;
    return step.type === 'begin' && step.attempt === this.#attempt;
  }

  apply(entry: Entry): void {
    this.version++;
    if (entry.type === 'inherit')
      return this.#attempt === 0 ? this.load({ ...entry, attempt: 0, staged: [] }) : undefined;
    if (this.ignores(entry)) return;
    if (entry.attempt > this.#attempt) this.staged.clear();
    this.#attempt = entry.attempt;
    switch (entry.type) {
      case 'begin':
        return;
      case 'stage':
        this.#stage(entry.epoch, entry.changes);
        break;
      case 'commit':
        this.#commit(entry.epoch);
        break;
      default:
        unreachable(entry);
    }
    if (Math.max(this.committed.bytes, this.bytes - this.committed.bytes) <= this.#bytesMax) return;
    this.load({ rows: [], warnings: [TOO_LARGE], attempt: this.#attempt, staged: [] });
  }

  save(): Base {
    const staged = [...this.staged].map(([epoch, changes]): [number, Uint8Array[]] => [epoch, changes.encode()]);
    return { rows: this.committed.encode(), warnings: [...this.warnings], attempt: this.#attempt, staged };
  }

  load({ rows, warnings, attempt, staged }: Base): void {
    this.committed = decoded(rows);
    this.staged = new Map(staged.map(([epoch, changes]) => [epoch, decoded(changes)]));
    this.warnings = new Set(warnings);
    this.#attempt = attempt;
  }

  #stage(epoch: number, pages: readonly Uint8Array[]): void {
    if (!this.staged.has(epoch)) this.staged.set(epoch, new TableChanges());
    const changes = this.staged.get(epoch)!;
    const earlier = [this.committed, ...this.stagedUpTo(epoch - 1).map(([, layer]) => layer)];
    for (const [id, change] of decodeChanges(pages)) {
      // A key that comes and goes between two barriers leaves nothing behind.
      if (change === null && !earlier.some(({ byId }) => byId.has(id))) changes.remove(id);
      else changes.add(id, change);
    }
  }

  #commit(last: number): void {
    const { committed } = this;
    for (const [epoch, { byId }] of this.stagedUpTo(last)) {
      this.staged.delete(epoch);
      for (const [id, change] of byId) {
        const isStray = typeof change === 'number' && copiesOf(combine(committed.byId.get(id), change)) < 0;
        if (isStray) this.warnings.add(STRAY_DELETIONS);
        if (isStray || change === null) committed.remove(id);
        else committed.add(id, change);
      }
    }
  }
}

export class ResultsTable {
  readonly #table: Table;
  readonly #log: DurableLog<Entry, void, Base>;

  private constructor(storage: Storage, folder: string, bytesMax: number) {
    this.#table = new Table(bytesMax);
    this.#log = new DurableLog(storage, folder, 'results-table', this.#table);
  }

  static async open(storage: Storage, folder: string, knownEnd = 0, bytesMax = TABLE_BYTES_MAX): Promise<ResultsTable> {
    const table = new ResultsTable(storage, folder, bytesMax);
    await table.#log.load(knownEnd);
    return table;
  }

  get end(): number {
    return this.#log.end;
  }

  get version(): number {
    return this.#table.version;
  }

  get bytes(): number {
    return this.#table.bytes;
  }

  /** Why the table may be wrong. They speak of its sink as "it". */
  get warnings(): string[] {
    return [...this.#table.warnings];
  }

  /** Only before the first attempt. */
  inherit(saved: SavedTable): Promise<void> {
    return this.#log.append({ type: 'inherit', ...saved });
  }

  async take(step: TableStep): Promise<void> {
    if (!this.#table.ignores(step)) await this.#log.append(step);
  }

  /** The rows of the last checkpoint, or undefined if they are no longer kept. */
  save(): SavedTable | undefined {
    return this.#table.isTooLarge ? undefined : { rows: this.#table.committed.encode(), warnings: this.warnings };
  }

  /** The rows at this instant, or at least `limit` of them. A key keeps its place when its row is updated. */
  rows({ withStaged, limit = Infinity }: { withStaged: boolean; limit?: number | undefined }): TableRows {
    if (this.#table.isTooLarge) throw new StrandlineError('TABLE_TOO_LARGE', `This sink has no table. ${TOO_LARGE}`);
    const staged = withStaged ? this.#table.stagedUpTo(Infinity).map(([, changes]) => changes) : [];
    const layers = [this.#table.committed, ...staged].map(({ byId }) => byId);
    const found: TableRows = { rows: [], counts: [] };
    for (const [depth, layer] of layers.entries()) {
      const [earlier, later] = [layers.slice(0, depth), layers.slice(depth + 1)];
      for (const [id, first] of layer) {
        if (found.rows.length >= limit) return found;
        if (earlier.some((changes) => changes.has(id))) continue;
        let change = first;
        for (const changes of later) if (changes.has(id)) change = combine(change, changes.get(id)!);
        if (copiesOf(change) <= 0) continue;
        found.rows.push(typeof change === 'string' ? change : id);
        found.counts.push(copiesOf(change));
      }
    }
    return found;
  }

  settled(): Promise<void> {
    return this.#log.settled();
  }
}

function copiesOf(change: Change): number {
  return typeof change === 'string' ? 1 : (change ?? 0);
}

function decoded(pages: readonly Uint8Array[]): TableChanges {
  const changes = new TableChanges();
  for (const [id, change] of decodeChanges(pages)) changes.add(id, change);
  return changes;
}
