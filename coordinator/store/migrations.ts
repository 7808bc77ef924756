/**
 * Brings what coordinators stored in an older format up to today's. A subtask's own state has its own envelope, even
 * inside a record, and is left to `worker/state/migrations.ts`. The types here name only the fields that change.
 */
import type { Migrations } from '../../shared/storage/stored-object.js';

interface Snapshots1 {
  subtasks: { closedPartitions?: number[] }[];
}

export const MIGRATIONS: Migrations = {
  job: {
    1: (definition: { origin: Snapshots1 | null }) => ({
      ...definition,
      origin: definition.origin && withSnapshots2(definition.origin),
    }),
  },
  'job-record': {
    1: (record: { checkpoints: (Snapshots1 & { sequel: string })[] }) => ({
      ...record,
      checkpoints: record.checkpoints.map(({ sequel, ...rest }) => ({ ...withSnapshots2(rest), purpose: sequel })),
    }),
  },
  savepoint: { 1: (savepoint: Snapshots1) => ({ ...withSnapshots2(savepoint), isFinal: false }) },
};

/** Format 1 kept all key groups with the rest of a subtask's state, as format 2 still does when they are small. */
function withSnapshots2(holder: Snapshots1): object {
  const subtasks = holder.subtasks.map(({ closedPartitions, ...snapshot }) => ({
    ...snapshot,
    ...(closedPartitions && { endedPartitions: closedPartitions }),
    files: [],
  }));
  return { ...holder, subtasks };
}
