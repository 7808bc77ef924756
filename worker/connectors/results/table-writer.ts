/** Keeps the coordinator's table of an updating stream. Unlike the rows that followers get, no change is ever let go. */
import type { Batch } from '../../../shared/batch/batch.js';
import { valuesOf } from '../../../shared/batch/column.js';
import { checkPieceSize } from '../../../shared/batch/cuts.js';
import { DELETE } from '../../../shared/batch/row-kinds.js';
import type { TableEpoch, TableStep } from '../../../shared/protocol/calls.js';
import { TableChanges } from '../../../shared/protocol/table-changes.js';
import type { SinkNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import { toJson } from '../../formats/text/json/write-json.js';

/** More lets more changes cancel out here. But they go in one message, which must not keep heartbeats waiting. */
const HELD_BYTES_TARGET = 8 * 2 ** 20;

/** The two are of one length. */
const ENDINGS = [',"$op":"insert"}', ',"$op":"delete"}'];

export class TableWriter {
  readonly #node: SinkNodeOf<'results'>;
  readonly #context: ConnectorContext;
  #held = new TableChanges();
  #epoch = 0;
  #hasStaged = false;

  constructor(node: SinkNodeOf<'results'>, context: ConnectorContext) {
    this.#node = node;
    this.#context = context;
  }

  get isFull(): boolean {
    return this.#held.bytes >= HELD_BYTES_TARGET;
  }

  begin(): Promise<void> {
    return this.#send({ type: 'begin', attempt: this.#context.attempt });
  }

  /** `bytes` and `rowEnds` are the batch as lines of JSON. */
  add(batch: Batch, bytes: Buffer, rowEnds: Uint32Array): void {
    const keys = this.#node.changelog.key?.map((field) => valuesOf(batch.column(field)));
    for (let row = 0; row < batch.length; row++) {
      const isDeletion = batch.kinds?.[row] === DELETE;
      const record = keys && isDeletion ? null : withoutOp(bytes.toString('utf8', rowEnds[row - 1], rowEnds[row]! - 1));
      if (keys) this.#held.add(toJson(keys.map((values) => values[row])), record);
      else this.#held.add(record!, isDeletion ? -1 : 1);
    }
  }

  /** Never in the middle of a batch, which would part an update's deletion from its insertion. */
  async stage(): Promise<void> {
    if (this.#held.bytes === 0) return;
    const changes = this.#held.encode();
    // A row travels with its key here, so one that fits as a result may not as a change.
    checkPieceSize(
      changes.reduce((bytes, page) => bytes + page.length, 0),
      1,
      this.#node.id,
    );
    this.#held = new TableChanges();
    this.#hasStaged = true;
    await this.#send({ type: 'stage', attempt: this.#context.attempt, epoch: this.#epoch, changes });
  }

  /** Returns what to commit, if this subtask has changed anything since the last barrier. */
  async prepare(): Promise<TableEpoch | undefined> {
    await this.stage();
    const ended = this.#hasStaged ? { attempt: this.#context.attempt, epoch: this.#epoch } : undefined;
    this.#epoch++;
    this.#hasStaged = false;
    return ended;
  }

  commit(ended: TableEpoch): Promise<void> {
    return this.#send({ type: 'commit', ...ended });
  }

  async #send(step: TableStep): Promise<void> {
    const { warnings } = await this.#context.callCoordinator({ type: 'change-table', sink: this.#node.id, step });
    for (const warning of warnings) this.#context.warn(warning);
  }
}

function withoutOp(line: string): string {
  if (line.endsWith(ENDINGS[0]!) || line.endsWith(ENDINGS[1]!)) return `${line.slice(0, -ENDINGS[0]!.length)}}`;
  // It has no other field, or had one of that name before.
  return JSON.stringify({ ...(JSON.parse(line) as object), $op: undefined });
}
