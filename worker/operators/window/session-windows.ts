/**
 * Session windows. A record proposes `[time, time + gap)`, which merges with the sessions that it overlaps or touches.
 * Invariant: a session has fired with its present contents exactly if the watermark has reached its end - 1.
 */
import { type NumberColumn, numberColumn, valueAt, valueColumn } from '../../../shared/batch/column.js';
import type { StateReport } from '../../../shared/protocol/report.js';
import type { Bounds } from '../../../shared/time/grid.js';
import type { DueQueue } from '../../state/due-queue.js';
import type { Entries } from '../../state/entries.js';
import { NONE } from '../../state/lists.js';
import type { KeyedRows, Waiting } from '../keyed/keyed-operator.js';
import type { Changes } from './changes.js';
import type { WindowDefinition } from './definition.js';
import { SessionTree } from './session-tree.js';
import { type StoreParts, WINDOWS_LISTED_MAX, type WindowStore } from './window-store.js';

/** Its place in the tree and in a queue. */
const SESSION_BYTES = 48;

export class SessionWindows implements WindowStore {
  readonly #parts: StoreParts;
  readonly #gapMs: number;
  readonly #sendsDeletions: boolean;
  readonly #updates: boolean;
  readonly #tree = new SessionTree();
  /** By the watermark that fires them. One that has grown is moved only when it comes up, not for every record. */
  readonly #waiting: DueQueue;
  /** Those that have fired, by the watermark that expires them. */
  readonly #kept: DueQueue;
  /** For a waiting session: the starts of those that have fired and are now part of it. */
  readonly #firedStarts = new Map<number, number[]>();

  constructor(parts: StoreParts, gapMs: number, { sendsDeletions, updates }: WindowDefinition) {
    this.#parts = parts;
    this.#gapMs = gapMs;
    this.#sendsDeletions = sendsDeletions;
    this.#updates = updates;
    this.#waiting = parts.timers.queue('event');
    this.#kept = parts.timers.queue('event');
  }

  get bytes(): number {
    return SESSION_BYTES * this.rows;
  }

  get rows(): number {
    return this.#waiting.size + this.#kept.size;
  }

  place({ keys, times, late }: KeyedRows, from: number, to: number, watermark: number): number {
    const { cells, results, allowedLatenessMs } = this.#parts;
    const tree = this.#tree;
    for (let row = from; row < to; row++) {
      const key = keys[row]!;
      if (key === NONE) continue;
      const start = times[row]!;
      const end = start + this.#gapMs;
      let session = tree.touching(key, start, end);
      if (session !== NONE) {
        session = this.#extend(session, key, start, end, watermark);
      } else if (end - 1 + allowedLatenessMs > watermark) {
        session = this.#open(key, start, end);
      } else {
        late.push(row);
        continue;
      }
      cells.add(session, row);
      if (tree.endOf(session) - 1 > watermark) continue;
      this.#fire(session, watermark, true);
      if (results.isFull) return row + 1;
    }
    return to;
  }

  advance(watermark: number): boolean {
    while (this.#nextFiring(watermark) <= watermark) {
      if (this.#parts.results.isFull) return false;
      this.#fire(this.#waiting.firstId, watermark, false);
    }
    while (this.#kept.firstDue <= watermark) this.#drop(this.#kept.firstId);
    return true;
  }

  *fireEarly(changes: Changes, watermark: number): Generator<void> {
    const tree = this.#tree;
    const changed = this.#waiting.ids().filter((session) => changes.has(session));
    for (const session of changed.sort((a, b) => tree.endOf(a) - tree.endOf(b))) {
      this.#addResult(session, watermark, false);
      this.#firedStarts.set(session, [tree.startOf(session)]);
      if (this.#parts.results.isFull) yield;
    }
  }

  isYetToReplace(key: number, start: number): boolean {
    return this.#firedStarts.get(this.#tree.touching(key, start, start))?.includes(start) ?? false;
  }

  sessionAt(key: number, time: number): Bounds | undefined {
    const session = this.#tree.touching(key, time, time);
    return session === NONE ? undefined : { start: this.#tree.startOf(session), end: this.#tree.endOf(session) };
  }

  /** An entry for each session: its start, its end, the fired starts in it, then what the accumulators save. */
  save(): Entries {
    const tree = this.#tree;
    const sessions = new Int32Array(this.#waiting.size + this.#kept.size);
    sessions.set(this.#waiting.ids());
    sessions.set(this.#kept.ids(), this.#waiting.size);
    const keys = new Int32Array(sessions.length);
    const starts = new Float64Array(sessions.length);
    const ends = new Float64Array(sessions.length);
    for (let i = 0; i < sessions.length; i++) {
      keys[i] = tree.keyOf(sessions[i]!);
      starts[i] = tree.startOf(sessions[i]!);
      ends[i] = tree.endOf(sessions[i]!);
    }
    const firedStarts =
      this.#firedStarts.size === 0
        ? numberColumn(new Float64Array(sessions.length).fill(NaN))
        : valueColumn(Array.from(sessions, (session) => this.#firedStarts.get(session) ?? null));
    return {
      keys,
      columns: [numberColumn(starts), numberColumn(ends), firedStarts, ...this.#parts.cells.save(sessions)],
    };
  }

  load({ keys, columns: [starts, ends, firedStarts, ...saved] }: Entries): void {
    const { cells, restoredWatermark } = this.#parts;
    cells.readFrom(saved);
    for (let entry = 0; entry < keys.length; entry++) {
      const end = (ends as NumberColumn).values[entry]!;
      const session = this.#open(keys[entry]!, (starts as NumberColumn).values[entry]!, end);
      cells.add(session, entry);
      const fired = valueAt(firedStarts!, entry) as number[] | null;
      if (fired) this.#firedStarts.set(session, fired);
      if (end - 1 <= restoredWatermark) this.#keep(session);
    }
  }

  inspect(): Waiting {
    const nextFiring = this.#nextFiring(Infinity);
    const windows = new Map<string, StateReport['windows'][number]>();
    for (const session of [...this.#kept.earliest(WINDOWS_LISTED_MAX), ...this.#waiting.earliest(WINDOWS_LISTED_MAX)]) {
      const start = this.#tree.startOf(session);
      const end = this.#tree.endOf(session);
      const name = `${start} ${end}`;
      windows.set(name, { start, end, keys: (windows.get(name)?.keys ?? 0) + 1 });
    }
    return {
      openWindows: this.#waiting.size + this.#kept.size,
      nextFiring: nextFiring === Infinity ? null : nextFiring,
      windows: [...windows.values()].sort((a, b) => a.end - b.end || a.start - b.start).slice(0, WINDOWS_LISTED_MAX),
    };
  }

  /** The watermark that fires the first waiting session. Above `limit`, it may be too low. */
  #nextFiring(limit: number): number {
    const waiting = this.#waiting;
    while (waiting.size > 0 && waiting.firstDue <= limit) {
      const due = this.#tree.endOf(waiting.firstId) - 1;
      if (due === waiting.firstDue) break;
      waiting.set(waiting.firstId, due);
    }
    return waiting.firstDue;
  }

  #open(key: number, start: number, end: number): number {
    const session = this.#parts.cells.create();
    this.#parts.table.retain(key);
    this.#tree.insert(session, key, start, end);
    this.#waiting.set(session, end - 1);
    return session;
  }

  /** No session is shorter than the gap, so a record reaches past at most one of its ends, and to one neighbour. */
  #extend(session: number, key: number, start: number, end: number, watermark: number): number {
    const tree = this.#tree;
    if (tree.endOf(session) - 1 <= watermark) this.#reopen(session);
    let neighbour = NONE;
    if (end > tree.endOf(session)) neighbour = tree.touching(key, tree.endOf(session) + 1, end);
    else if (start < tree.startOf(session)) neighbour = tree.touching(key, start, tree.startOf(session) - 1);
    if (neighbour === NONE) {
      tree.widen(session, start, end);
      return session;
    }
    if (tree.endOf(neighbour) - 1 <= watermark) this.#reopen(neighbour);
    // The longer is likely to hold more, and merging may copy.
    const isLonger = tree.endOf(session) - tree.startOf(session) >= tree.endOf(neighbour) - tree.startOf(neighbour);
    return isLonger ? this.#merge(session, neighbour) : this.#merge(neighbour, session);
  }

  /** A session that has fired is about to change. */
  #reopen(session: number): void {
    this.#parts.results.capture();
    this.#kept.delete(session);
    this.#waiting.set(session, this.#tree.endOf(session) - 1);
    this.#firedStarts.set(session, [this.#tree.startOf(session)]);
  }

  #merge(session: number, other: number): number {
    const start = this.#tree.startOf(other);
    const end = this.#tree.endOf(other);
    const fired = this.#firedStarts.get(other);
    if (fired) this.#firedStarts.set(session, [...(this.#firedStarts.get(session) ?? []), ...fired]);
    this.#firedStarts.delete(other);
    this.#parts.cells.merge(session, other);
    this.#drop(other);
    this.#tree.widen(session, start, end);
    return session;
  }

  #fire(session: number, watermark: number, isLate: boolean): void {
    this.#addResult(session, watermark, isLate);
    if (this.#tree.endOf(session) - 1 + this.#parts.allowedLatenessMs <= watermark) this.#drop(session);
    else this.#keep(session);
  }

  #addResult(session: number, watermark: number, isLate: boolean): void {
    const { results } = this.#parts;
    const start = this.#tree.startOf(session);
    const end = this.#tree.endOf(session);
    const key = this.#tree.keyOf(session);
    if (this.#firedStarts.size > 0) {
      const firedStarts = (this.#firedStarts.get(session) ?? []).sort((a, b) => a - b);
      if (this.#updates) results.noteReplaced(firedStarts);
      // A result with the same start takes its predecessor's place by itself.
      for (const replaced of this.#sendsDeletions ? firedStarts.filter((fired) => fired !== start) : []) {
        results.add(key, session, replaced, end, watermark, isLate);
        results.makeDeletion();
      }
      this.#firedStarts.delete(session);
    }
    results.add(key, session, start, end, watermark, isLate);
  }

  #keep(session: number): void {
    this.#waiting.delete(session);
    this.#kept.set(session, this.#tree.endOf(session) - 1 + this.#parts.allowedLatenessMs);
  }

  #drop(session: number): void {
    this.#waiting.delete(session);
    this.#kept.delete(session);
    this.#tree.remove(session);
    this.#parts.table.release(this.#tree.keyOf(session));
    this.#parts.cells.retire(session);
  }
}
