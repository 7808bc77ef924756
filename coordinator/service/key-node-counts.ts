/** Moves the counts of a format 1 job's hidden `keyBy` nodes to the steps that they served. See `key-nodes.ts`. */
import { withoutKeySubtasks } from '../../shared/job/key-nodes.js';
import type { Counts, SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import type { JobDefinition, JobRecord } from '../core/job-record.js';

export function snapshotsWithoutKeyNodes(document: unknown, subtasks: readonly SubtaskSnapshot[]): SubtaskSnapshot[] {
  return withoutKeySubtasks(document, subtasks, (step, hidden) => ({
    ...step,
    counts: absorbed(step.counts, hidden.counts),
  }));
}

export function jobWithoutKeyNodes(
  definition: JobDefinition,
  record: JobRecord,
): { definition: JobDefinition; record: JobRecord } {
  const document: unknown = JSON.parse(definition.document);
  const upgraded = <T extends { subtasks: SubtaskSnapshot[] }>(holder: T): T => ({
    ...holder,
    subtasks: snapshotsWithoutKeyNodes(document, holder.subtasks),
  });
  const reports = withoutKeySubtasks(document, record.reports, (step, hidden) => ({
    ...absorbed(step, hidden),
    rejectedSamples: [...hidden.rejectedSamples, ...step.rejectedSamples],
  }));
  return {
    definition: { ...definition, origin: definition.origin && upgraded(definition.origin) },
    record: { ...record, checkpoints: record.checkpoints.map(upgraded), reports },
  };
}

function absorbed<T extends Counts>(step: T, { rejected }: Counts): T {
  return { ...step, in: step.in + rejected, rejected: step.rejected + rejected };
}
