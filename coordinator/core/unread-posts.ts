/** Each job has its own log of posts, so one that starts from a savepoint never reads what the other left unread. */
import { postedLogOf } from '../../shared/job/connectors/logs.js';
import type { Plan } from '../../shared/job/plan.js';
import type { Continuation } from './repeated-rows.js';

export function postedSources(plan: Plan): string[] {
  return plan.nodes.filter(postedLogOf).map(({ id }) => id);
}

/** A job that was stopped or has finished has read all, and one that runs still will. */
export function unreadPostWarnings(savepoint: string, plan: Plan, others: readonly Continuation[]): string[] {
  return others.flatMap(({ job, plan: theirs, record }) => {
    if (record?.state !== 'failed' && record?.state !== 'cancelled') return [];
    return postedSources(plan)
      .filter((id) => postedSources(theirs).includes(id))
      .map(
        (id) =>
          `The source ${id} lacks whatever was posted to job ${job} after the checkpoint in ${savepoint}, since that job ` +
          `${record.state === 'failed' ? 'failed' : 'was cancelled'} and was not stopped. Send those posts again.`,
      );
  });
}
