/** Scheduler a saved subtask into its part of a checkpoint: encoded at the barrier, written in the background. */
import type { SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import type { Storage } from '../../shared/storage/storage.js';
import { decodeObject, encodeObject } from '../../shared/storage/stored-object.js';
import type { SavedState } from './behaviour.js';

/** Smaller state travels inside the checkpoint's own record, so a small job needs one synced write for all of it. */
const INLINE_BYTES_MAX = 8 * 1024;
const KIND = 'subtask-state';

export interface StoredState extends Omit<SavedState, 'hasTransactions' | 'closedPartitions'> {
  /** For each round-robin edge: the receiver that gets the next record. */
  roundRobin: [edge: string, next: number][];
}

/** `state` is read before this returns, so the subtask may carry on at once. */
export async function storeState(state: StoredState, key: string, storage: Storage): Promise<SubtaskSnapshot['state']> {
  const bytes = encodeObject(KIND, state);
  if (bytes.length <= INLINE_BYTES_MAX) return { inline: bytes };
  await storage.create(key, bytes);
  return { key, bytes: bytes.length };
}

export async function loadState({ node, index, state }: SubtaskSnapshot, storage: Storage): Promise<StoredState> {
  const [bytes, name] =
    'inline' in state ? [state.inline, `of ${node}/${index}`] : [await storage.read(state.key), state.key];
  const stored = decodeObject<StoredState & { turns?: StoredState['roundRobin'] }>(KIND, bytes, name);
  // The first release had other names for two fields.
  const { partitions = [] } = (stored.data ?? {}) as { partitions?: { lane?: unknown; tracker: unknown }[] };
  for (const partition of partitions) partition.tracker ??= partition.lane;
  return { ...stored, roundRobin: stored.turns ?? stored.roundRobin };
}
