/**
 * Takes any sink through one run for each point at which a job can crash, and restores it as the runtime would.
 * Every commit is repeated, by another subtask too. It throws if a record is lost or doubled, or shows too early.
 */
import { expect } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import type { Delivery } from '../../shared/job/specs.js';
import type { ConnectorContext } from '../../worker/contracts/context.js';
import type { Sink } from '../../worker/contracts/sink.js';
import { type Change, changes } from '../support/changes.js';
import { eventually } from '../support/processes.js';

interface Row {
  k: string;
  n: number;
}

/** A folder, topic or table that is empty at first. */
export interface Destination {
  /** A subtask of a sink that writes there. */
  createSink(context: Pick<ConnectorContext, 'attempt' | 'index' | 'checkLease'>): Promise<Sink>;
  /** The rows that a reader sees now, in any order. */
  read(): Promise<Row[]>;
}

export interface SinkTraits {
  delivery: Delivery;
  /** It is given an updating stream with the key `k`, and `read` gives the table that this adds up to. */
  updates?: boolean;
  /** How long after a commit its rows may take to show. */
  showsWithinMs?: number;
}

/** A number is the batch to write. `complete`: the last barrier's checkpoint is stored, which the sink hears at `commit`. */
type Step = number | 'flush' | 'barrier' | 'complete' | 'commit';

const RUN: Step[][] = [
  [0, 'flush', 'barrier', 'complete', 'commit'],
  // A checkpoint that fails leaves its transaction to the next.
  [1, 2, 'barrier'],
  [3, 'barrier', 4, 'flush', 'complete', 'commit'],
  [5, 'barrier', 'complete', 'commit'],
];

const put = (k: string, n: number): Change => ['+', { k, n }];
const drop = (k: string, n: number): Change => ['-', { k, n }];

const APPENDS = [0, 1, 2, 3, 4, 5].map((n) => [put(`a${n}`, n), put(`b${n}`, n)]);
const UPDATES = [
  [put('a', 1), put('b', 1), put('c', 1)],
  // An update that is cut in two.
  [drop('b', 1), put('d', 1), drop('a', 1)],
  [put('a', 2), drop('d', 1), put('d', 2)],
  [put('b', 2), drop('c', 1), drop('a', 2), put('a', 3)],
  [put('e', 1), drop('d', 2), put('f', 1), drop('f', 1)],
  [drop('b', 2), put('b', 3), put('c', 2)],
];

interface Checkpoint {
  /** How many batches came before it. */
  position: number;
  transactions: unknown[];
}

/** A process that is killed does nothing more until long after. One that is cancelled closes its sink. */
export async function checkSink(newDestination: () => Promise<Destination>, traits: SinkTraits): Promise<void> {
  const steps = RUN.flat();
  for (let point = 0; point <= steps.length; point++) {
    for (const ending of ['killed', 'cancelled']) {
      try {
        await new Trial(await newDestination(), traits).run(steps.slice(0, point), ending);
      } catch (error) {
        error.message = `The sink was ${ending} after [${steps.slice(0, point).join(', ')}]: ${error.message}`;
        throw error;
      }
    }
  }
}

class Trial {
  readonly #destination: Destination;
  readonly #traits: SinkTraits;
  readonly #input: Change[][];
  #attempt = 0;
  #checkpoints = 0;
  #stored: Checkpoint = { position: 0, transactions: [] };
  readonly #committed = new Set<unknown>();

  constructor(destination: Destination, traits: SinkTraits) {
    this.#destination = destination;
    this.#traits = traits;
    this.#input = traits.updates ? UPDATES : APPENDS;
  }

  async run(beforeCrash: Step[], ending: string): Promise<void> {
    const crashed = await this.#restore();
    await this.#play(crashed, beforeCrash);
    if (ending === 'cancelled') await crashed.close?.();

    // The first restore crashes too, so its commits come again.
    const interrupted = await this.#restore();
    if (this.#traits.delivery === 'exactly-once') await this.#expectRows(this.#stored.position);
    const sink = await this.#restore();
    const rest = [...this.#input.keys()].slice(this.#stored.position);
    await this.#play(sink, [...rest, 'barrier', 'complete', 'commit']);

    // Whatever comes late must not undo what came since.
    const other = await this.#createSink(1);
    for (const transaction of this.#committed) await other.commit?.(structuredClone(transaction));
    for (const each of [other, sink, interrupted, ...(ending === 'killed' ? [crashed] : [])]) await each.close?.();
    await this.#expectRows(this.#input.length);
  }

  #createSink(index: number): Promise<Sink> {
    const attempt = this.#attempt;
    const checkLease = () => {
      if (attempt !== this.#attempt) throw new Error('The job has moved on');
    };
    return this.#destination.createSink({ attempt, index, checkLease });
  }

  async #restore(): Promise<Sink> {
    this.#attempt++;
    const sink = await this.#createSink(0);
    await this.#commit(sink, this.#stored.transactions);
    await sink.start?.();
    return sink;
  }

  async #commit(sink: Sink, transactions: unknown[]): Promise<void> {
    for (const transaction of transactions) {
      await sink.commit?.(structuredClone(transaction));
      this.#committed.add(transaction);
    }
  }

  async #play(sink: Sink, steps: Step[]): Promise<void> {
    const prepared = [];
    let { position } = this.#stored;
    let latest = this.#stored;
    for (const step of steps) {
      if (typeof step === 'number') {
        const rows = this.#input[step];
        await sink.write(this.#traits.updates ? changes(...rows) : Batch.ofRecords(rows.map(([, row]) => row)));
        position = step + 1;
      } else if (step === 'flush') {
        await sink.flush?.();
      } else if (step === 'barrier') {
        const transaction = await sink.prepare(++this.#checkpoints);
        if (transaction !== undefined) prepared.push(structuredClone(transaction));
        latest = { position, transactions: [...prepared] };
      } else if (step === 'complete') {
        this.#stored = latest;
      } else {
        await this.#commit(sink, prepared.splice(0));
      }
    }
  }

  /** Those of the first so many batches. */
  #expectRows(batchCount: number): Promise<void> {
    const table = new Map<string, Row>();
    for (const [sign, row] of this.#input.slice(0, batchCount).flat()) {
      if (sign === '+') table.set(row.k, row);
      else table.delete(row.k);
    }
    const wanted = [...table.values()].map(({ k, n }) => `${k}=${n}`);
    return eventually(async () => {
      const found = (await this.#destination.read()).map(({ k, n }) => `${k}=${n}`);
      const mayDouble = this.#traits.delivery === 'at-least-once' && !this.#traits.updates;
      const faults = {
        lost: wanted.filter((row) => !found.includes(row)),
        doubled: mayDouble ? [] : found.filter((row, index) => found.indexOf(row) < index),
        unwanted: found.filter((row) => !wanted.includes(row)),
      };
      const said = Object.entries(faults).flatMap(([fault, rows]) =>
        rows.length > 0 ? `${fault} ${rows.join()}` : [],
      );
      expect(said.join('; ')).toBe('');
    }, this.#traits.showsWithinMs ?? 0);
  }
}
