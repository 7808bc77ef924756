/**
 * Turns what a subtask saved at a barrier into its part of a checkpoint, and back. Large key groups go to files of
 * their own, in the background. All else is one object, which is encoded at the barrier.
 */
import { assert } from '../../shared/assert.js';
import { keyTaken } from '../../shared/storage/key-group-file.js';
import { checkpointFolder, type KeyGroupFile, type SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import type { Storage } from '../../shared/storage/storage.js';
import { decodeObject, encodeObject } from '../../shared/storage/stored-object.js';
import type { SubtaskContext } from '../contracts/context.js';
import type { KeyGroupStates } from '../contracts/operator.js';
import { readGroups, writeGroups } from '../state/checkpoint-files.js';
import { MIGRATIONS } from '../state/migrations.js';
import type { SavedState } from './task.js';

/**
 * Key groups up to this size in all, and other state up to this size, travel inside the checkpoint's own record.
 * So a small job needs one synced write for a whole checkpoint.
 */
const INLINE_BYTES_MAX = 8 * 1024;
const KIND = 'subtask-state';

export interface StoredState extends Omit<SavedState, 'groups' | 'hasTransactions' | 'endedPartitions'> {
  groups?: KeyGroupStates;
  /** For each round-robin edge: the receiver that gets the next record. */
  roundRobin: [edge: string, next: number][];
}

type StateToStore = Omit<StoredState, 'groups'> & Pick<SavedState, 'groups'>;
type StoredParts = Pick<SubtaskSnapshot, 'state' | 'files'>;
type WriterContext = Pick<SubtaskContext, 'jobId' | 'attempt' | 'index' | 'plan' | 'signal' | 'checkLease'>;

/** Where a subtask's key groups went: one or the other is empty. */
interface PlacedGroups {
  inline: KeyGroupStates | undefined;
  files: Promise<KeyGroupFile[]>;
}

/** Stores the state of one slot's subtasks, for one attempt. */
export class StateWriter {
  readonly #context: WriterContext;
  readonly #storage: Storage;
  /** By node. The coordinator still keeps these files: a checkpoint begins only when the one before it is stored. */
  readonly #lastGroups = new Map<string, PlacedGroups>();

  constructor(context: WriterContext, storage: Storage) {
    this.#context = context;
    this.#storage = storage;
  }

  /** The subtask may carry on at once, and change anything but the bytes of the key groups that it gave. */
  async store(node: string, checkpointId: number, { groups, ...rest }: StateToStore): Promise<StoredParts> {
    const { jobId, attempt, index, plan, checkLease } = this.#context;
    checkLease();
    const key = `${checkpointFolder(jobId, attempt, checkpointId)}/${plan.nodes.findIndex(({ id }) => id === node)}-${index}`;
    const placed = groups === 'unchanged' ? this.#lastGroups.get(node) : this.#place(groups, key);
    assert(placed, `${node} calls its state unchanged, but has not saved it in this attempt`);
    this.#lastGroups.set(node, placed);
    const [state, files] = await Promise.all([this.#storeRest(rest, placed.inline, key), placed.files]);
    return { state, files };
  }

  #place(groups: KeyGroupStates | undefined, key: string): PlacedGroups {
    if (!groups || sizeOf(groups) <= INLINE_BYTES_MAX) {
      return { inline: groups && new Map(groups), files: Promise.resolve([]) };
    }
    const keyOf = (fileNumber: number): string => {
      this.#context.signal.throwIfAborted();
      this.#context.checkLease();
      return `${key}-${fileNumber}`;
    };
    return { inline: undefined, files: writeGroups(groups, { storage: this.#storage, keyOf }) };
  }

  async #storeRest(
    rest: Omit<StoredState, 'groups'>,
    groups: KeyGroupStates | undefined,
    key: string,
  ): Promise<StoredParts['state']> {
    const bytes = encodeObject(KIND, groups ? { ...rest, groups } : rest);
    if (bytes.length <= INLINE_BYTES_MAX + (groups ? sizeOf(groups) : 0)) return { inline: bytes };
    if (await this.#storage.create(key, bytes)) return { key, bytes: bytes.length };
    throw keyTaken(key);
  }
}

/** Of its key groups, the result has those that are wanted, and no others are read from their files. */
export async function loadState(
  { node, index, state, files }: SubtaskSnapshot,
  storage: Storage,
  isWanted: (group: number) => boolean,
): Promise<StoredState> {
  const [bytes, name] =
    'inline' in state ? [state.inline, `of ${node}/${index}`] : [await storage.read(state.key), state.key];
  const stored = decodeObject<StoredState>(KIND, bytes, name, MIGRATIONS);
  const inline = [...(stored.groups ?? [])].filter(([group]) => isWanted(group));
  return { ...stored, groups: new Map([...inline, ...(await readGroups(storage, files, isWanted))]) };
}

/** As encoded, at most: a group's number and length take up to 8 bytes. */
function sizeOf(groups: KeyGroupStates): number {
  let size = 0;
  for (const bytes of groups.values()) size += bytes.length + 8;
  return size;
}
