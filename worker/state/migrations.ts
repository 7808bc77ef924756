/**
 * Brings what workers stored in an older format up to today's. The coordinator's side is in
 * `coordinator/store/migrations.ts`, and the bytes of a key group carry a version of their own.
 */
import type { Migrations } from '../../shared/storage/stored-object.js';

interface SubtaskState1 {
  turns: unknown;
  /** Only a source's has partitions. */
  data?: { partitions?: { lane: unknown }[] };
}

export const MIGRATIONS: Migrations = {
  'subtask-state': {
    1: ({ turns, ...state }: SubtaskState1) => {
      const partitions = state.data?.partitions?.map(({ lane, ...partition }) => ({ ...partition, tracker: lane }));
      return { ...state, roundRobin: turns, ...(partitions && { data: { ...state.data, partitions } }) };
    },
  },
};
