/** Works out what one new subtask takes over from a checkpoint, whatever the parallelism was then, and loads it. */
import { isKeyedStep, type Plan, type PlanNode } from '../../shared/job/plan.js';
import { makesWatermarks } from '../../shared/job/watermark-makers.js';
import { subtaskOfGroup } from '../../shared/key-groups.js';
import type { RestorePoint } from '../../shared/protocol/control.js';
import type { Counts, SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import type { Storage } from '../../shared/storage/storage.js';
import { addTallies } from '../../shared/tallies.js';
import { FINAL_WATERMARK, NO_WATERMARK } from '../../shared/time/watermark.js';
import { loadState, type StoredState } from './save.js';

export interface RestoredPart {
  index: number;
  watermark: number;
  state: StoredState;
}

export interface Restored {
  /** The old subtasks that this one needs. Of keyed state, they hold only the groups that it now owns. */
  parts: RestoredPart[];
  /** Its own earlier self, if no node's parallelism has changed. */
  own: RestoredPart | undefined;
  floor: number;
  counts: Counts;
  disorder: number[];
  /** Of a keyed step. */
  tallies: number[];
  seenFields: string[];
  warnings: string[];
}

export class Restorer {
  readonly #plan: Plan;
  readonly #point: RestorePoint | null;
  readonly #storage: Storage;
  /** Each node's old subtasks, in order. */
  readonly #byNode = new Map<string, SubtaskSnapshot[]>();
  readonly #sameShape: boolean;

  constructor(plan: Plan, point: RestorePoint | null, storage: Storage) {
    this.#plan = plan;
    this.#point = point;
    this.#storage = storage;
    for (const subtask of (point?.subtasks ?? []).toSorted((a, b) => a.index - b.index)) {
      if (!this.#byNode.has(subtask.node)) this.#byNode.set(subtask.node, []);
      this.#byNode.get(subtask.node)!.push(subtask);
    }
    this.#sameShape = plan.nodes.every((node) => this.#oldSubtasks(node).length === node.parallelism);
  }

  /** No subtask of the node starts above this. */
  highestWatermark(node: PlanNode): number {
    return Math.max(...this.#oldSubtasks(node).map(watermarkOf));
  }

  async restore(node: PlanNode, index: number): Promise<Restored> {
    const keyed = isKeyedStep(node);
    const old = this.#oldSubtasks(node);
    const isInherited = (subtask: { index: number }): boolean => subtask.index % node.parallelism === index;
    const inherited = old.filter(isInherited);
    const parts = keyed
      ? await this.#keyedParts(node, index, old)
      : await this.#load(this.#needed(node, old, inherited));
    const own = this.#sameShape ? parts.find((part) => part.index === index) : undefined;
    const floor = keyed ? Math.max(...parts.map((part) => part.watermark)) : unkeyedFloor(old, own);
    const sum = (name: keyof Counts): number => inherited.reduce((total, { counts }) => total + counts[name], 0);
    return {
      parts,
      own,
      floor,
      counts: { in: sum('in'), out: sum('out'), late: sum('late'), rejected: sum('rejected') },
      disorder: addTallies(parts.filter(isInherited).map(({ state }) => state.disorder ?? [])),
      tallies: addTallies(
        parts.filter((part) => keyed && this.#heirOf(part, node) === index).map(({ state }) => state.tallies ?? []),
      ),
      seenFields: parts.flatMap(({ state }) => state.seenFields ?? []),
      // Another job's were about that job's own options and results.
      warnings: this.#point?.foreign ? [] : parts.flatMap(({ state }) => state.warnings ?? []),
    };
  }

  /** The one subtask that gets the first key group of an old one. */
  #heirOf({ index }: RestoredPart, node: PlanNode): number {
    const { maxParallelism } = this.#plan;
    const firstGroup = Math.ceil((index * maxParallelism) / this.#oldSubtasks(node).length);
    return subtaskOfGroup(firstGroup, node.parallelism, maxParallelism);
  }

  #needed(node: PlanNode, old: SubtaskSnapshot[], inherited: SubtaskSnapshot[]): SubtaskSnapshot[] {
    if (makesWatermarks(node)) return old;
    return node.type === 'sink' && this.#point?.foreign ? [] : inherited;
  }

  async #keyedParts(node: PlanNode, index: number, old: SubtaskSnapshot[]): Promise<RestoredPart[]> {
    const { maxParallelism } = this.#plan;
    const isMine = (group: number): boolean => subtaskOfGroup(group, node.parallelism, maxParallelism) === index;
    const groups = Array.from({ length: maxParallelism }, (_, group) => group).filter(isMine);
    const holders = new Set(groups.map((group) => subtaskOfGroup(group, old.length, maxParallelism)));
    return this.#load(
      old.filter((subtask) => holders.has(subtask.index)),
      isMine,
    );
  }

  #load(subtasks: SubtaskSnapshot[], wantsGroup: (group: number) => boolean = () => false): Promise<RestoredPart[]> {
    return Promise.all(
      subtasks.map(async (subtask) => ({
        index: subtask.index,
        watermark: watermarkOf(subtask),
        state: await loadState(subtask, this.#storage, wantsGroup),
      })),
    );
  }

  #oldSubtasks(node: PlanNode): SubtaskSnapshot[] {
    return this.#byNode.get(node.id) ?? [];
  }
}

function watermarkOf(subtask: SubtaskSnapshot): number {
  return subtask.watermark ?? NO_WATERMARK;
}

/** A subtask that had ended may be given work again, so it starts ended only if the whole node had. */
function unkeyedFloor(old: SubtaskSnapshot[], own: RestoredPart | undefined): number {
  if (own && own.watermark !== FINAL_WATERMARK) return own.watermark;
  return old.length === 0 ? NO_WATERMARK : Math.min(...old.map(watermarkOf));
}
