/** Which worker runs which slot. */

export interface Candidate {
  id: string;
  address: string;
  /** How many slots of other jobs it runs. */
  load: number;
}

export interface WorkerPool {
  /** The workers that take new work. */
  candidates(): Candidate[];
  isLeaving(worker: string): boolean;
}

export type Placement = { worker: string; address: string }[];

/**
 * Deals slots out in turn, so that every node's subtasks are spread evenly whatever its parallelism.
 * The least loaded worker comes first, since slot 0 holds every node that has only one subtask.
 */
export function placeSlots(slotCount: number, candidates: readonly Candidate[], workersMax: number): Placement {
  const chosen = candidates.toSorted((a, b) => a.load - b.load).slice(0, workersMax);
  return Array.from({ length: slotCount }, (_, slot) => {
    const { id, address } = chosen[slot % chosen.length]!;
    return { worker: id, address };
  });
}

export function workersOf(placement: Placement): string[] {
  return [...new Set(placement.map((slot) => slot.worker))];
}
