/**
 * Warns a job that starts from a savepoint of the rows that it will write a second time. A sink is exactly-once within
 * one job's history. If another job has gone on from the same point, what it has committed since stays where it is.
 */
import { hasEnded } from '../../shared/api/job-state.js';
import { sinkKind } from '../../shared/job/connectors/specs.js';
import type { Plan } from '../../shared/job/plan.js';
import type { SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import { count } from '../explain/diagnose.js';
import type { JobRecord } from './job-record.js';

/** A job that went on from the savepoint: the one that took it, or one that started from it. */
export interface Continuation {
  job: string;
  plan: Plan;
  /** Its subtasks as they were at the savepoint. */
  start: readonly SubtaskSnapshot[];
  /** Undefined if it has been deleted, or cannot be read. */
  record: JobRecord | undefined;
}

/** Whether any of its sinks keeps both copies of a row that is written twice. */
export function appendsRows(plan: Plan): boolean {
  return appendingSinks(plan).length > 0;
}

export function repeatedRowWarnings(savepoint: string, plan: Plan, others: readonly Continuation[]): string[] {
  return appendingSinks(plan).flatMap(({ id, place }) =>
    others.flatMap((other) => {
      const rivals = appendingSinks(other.plan).filter((sink) => sink.place === place);
      const what = rivals.length > 0 && whatItWrote(other, new Set(rivals.map((sink) => sink.id)));
      if (!what) return [];
      return (
        `The sink ${id} may write rows to ${place} a second time, since after ${savepoint} job ${other.job} ${what}. ` +
        'To have each row once, start from the savepoint of that job’s stop, or write to another place.'
      );
    }),
  );
}

function whatItWrote({ start, record }: Continuation, sinks: ReadonlySet<string>): string | undefined {
  if (!record) return 'may have written there. That job has been deleted, or cannot be read';
  if (!hasEnded(record.state)) return 'has gone on writing there, and has not ended';
  const rowsAt = (subtasks: readonly SubtaskSnapshot[]): number =>
    subtasks.reduce((sum, { node, counts }) => sum + (sinks.has(node) ? counts.in - counts.rejected : 0), 0);
  const rows = rowsAt(record.checkpoints[0]?.subtasks ?? start) - rowsAt(start);
  return rows > 0 ? `wrote ${count(rows, 'row')} there` : undefined;
}

function appendingSinks(plan: Plan): { id: string; place: string }[] {
  return plan.nodes.flatMap((node) => {
    const place = node.type === 'sink' && sinkKind(node.connector).appendsTo(node.connector);
    return place ? [{ id: node.id, place }] : [];
  });
}
