/** Assigns a source's partitions to its subtasks, round robin. Only subtask 0 lists them, so no two disagree on who reads what. */
import type { PartitionId } from '../../../shared/batch/batch.js';
import { sleep } from '../../../shared/clock.js';
import type { SourceNode } from '../../../shared/job/plan.js';
import type { Source } from '../../contracts/source.js';
import type { AssignedPartition } from '../../exchange/frames.js';
import type { Restored } from '../restore.js';
import type { RuntimeContext } from '../runtime-context.js';
import type { SavedPartition, SavedSource } from './partition.js';

/** By subtask, the partitions that it takes over from a checkpoint. Every subtask works out the same. */
export function assignRestored({ parts, own }: Restored, parallelism: number): SavedPartition[][] {
  const held = parts.map((part) => (part.state.data as SavedSource).partitions);
  if (own) return held;
  // Those with records left go first, so that they are what is spread evenly.
  const all = held.flat().sort((a, b) => Number(a.tracker.ended) - Number(b.tracker.ended));
  return Array.from({ length: parallelism }, (_, subtask) => all.filter((_, i) => i % parallelism === subtask));
}

export class PartitionAssigner {
  readonly #node: SourceNode;
  readonly #source: Source;
  readonly #runtime: RuntimeContext;
  readonly #known: Set<PartitionId>;
  #unassigned: AssignedPartition[] = [];
  #onTaken: (() => void) | undefined;

  constructor(node: SourceNode, source: Source, runtime: RuntimeContext, restored: Restored) {
    this.#node = node;
    this.#source = source;
    this.#runtime = runtime;
    const saved = restored.parts.map((part) => part.state.data as SavedSource);
    this.#known = new Set(saved.flatMap(({ partitions }) => partitions.map((partition) => partition.id)));
    if (saved[0]?.listing !== undefined) source.listingMemory?.restore(saved[0].listing);
  }

  /** The first listing is made before the job starts, so that a missing file or topic never shows as running. */
  async list(): Promise<void> {
    const ids = (await this.#source.listPartitions()).filter((id) => !this.#known.has(id));
    const positions = ids.length > 0 ? await this.#source.startOf?.(ids, this.#known.size === 0) : [];
    this.#unassigned = ids.map((id, i) => ({ id, position: positions?.[i] }));
  }

  async run(): Promise<void> {
    const { clock, signal } = this.#runtime.context;
    const { relistEveryMs } = this.#source;
    this.#assign({ last: relistEveryMs === undefined, evenIfNone: true });
    while (relistEveryMs !== undefined) {
      await sleep(clock, relistEveryMs);
      if (signal.aborted) return;
      await this.list();
      await this.#releaseTogether(this.#assign({ last: false, evenIfNone: false }));
    }
  }

  onTaken(): void {
    this.#onTaken!();
  }

  /** A subtask that read its new partition first could take time past one that an idle subtask has yet to hear of. */
  async #releaseTogether(subtasks: number[]): Promise<void> {
    let missing = subtasks.length;
    if (missing > 0) await new Promise<void>((resolve) => (this.#onTaken = () => --missing === 0 && resolve()));
    const frame = { type: 'partitions-all-taken', node: this.#node.id } as const;
    for (const subtask of subtasks) this.#runtime.sendFrame(subtask, frame);
  }

  /** Returns the subtasks that it told. */
  #assign({ last, evenIfNone }: { last: boolean; evenIfNone: boolean }): number[] {
    const shares = Array.from({ length: this.#node.parallelism }, (): AssignedPartition[] => []);
    for (const partition of this.#unassigned) {
      shares[this.#known.size % shares.length]!.push(partition);
      this.#known.add(partition.id);
    }
    const subtasks = [...shares.keys()].filter((subtask) => evenIfNone || shares[subtask]!.length > 0);
    for (const subtask of subtasks) {
      this.#runtime.sendFrame(subtask, { type: 'partitions', node: this.#node.id, partitions: shares[subtask]!, last });
    }
    return subtasks;
  }
}
