/** Turns a submitted document, or a stored job, into what a job's state machine starts from. */
import { hasEnded } from '../../shared/api/job-state.js';
import { type Failure, StrandlineError, toFailure } from '../../shared/errors.js';
import { refusal } from '../../shared/job/job-error.js';
import type { Plan } from '../../shared/job/plan.js';
import { planJob } from '../../shared/job/plan-job.js';
import type { Storage } from '../../shared/storage/storage.js';
import { type JobDefinition, type JobRecord, NEW_JOB } from '../core/job-record.js';
import { appendsRows, type Continuation, repeatedRowWarnings } from '../core/repeated-rows.js';
import { inheritState, withPinnedOptions } from '../core/restore-check.js';
import { postedSources, unreadPostWarnings } from '../core/unread-posts.js';
import { JobStore, type StoredJob } from '../store/job-store.js';
import { readSavepoint, type Savepoint } from '../store/savepoints.js';
import { jobWithoutKeyNodes, snapshotsWithoutKeyNodes } from './key-node-counts.js';

export interface Admitted {
  definition: JobDefinition;
  record: JobRecord;
  plan: Plan;
}

interface Policy {
  refusesCode?: boolean | undefined;
}

const CODE_REFUSED = 'This cluster was started with --no-code, so it runs no TypeScript job.';

type Submission = { plan: Plan; bundle: string | undefined } & Pick<JobDefinition, 'document' | 'origin' | 'warnings'>;

export async function checkSubmission(
  storage: Storage,
  submitted: unknown,
  { from, refusesCode }: Policy & { from: string | undefined },
): Promise<Submission> {
  const asWritten = planJob(submitted);
  if (refusesCode && asWritten.code) throw refusal(['code'], `${CODE_REFUSED} Write the job as YAML or JSON.`);
  const { document, bundle } = takeBundle(submitted, asWritten);
  if (from === undefined) return { plan: asWritten, bundle, document: JSON.stringify(document), origin: null };

  const savepoint = await readSavepoint(storage, from);
  if (savepoint.drained) {
    throw new StrandlineError(
      'SAVEPOINT_DRAINED',
      `${savepoint.id} was taken after time had ended and every window had fired, so no job can go on from it. ` +
        'Use one from a running job, or from a stop without drain.',
    );
  }
  const saved = planJob(JSON.parse(savepoint.document));
  const pinned = withPinnedOptions(saved, document);
  const plan = planJob(pinned);
  const warnings: string[] = [];
  const offered = snapshotsWithoutKeyNodes(JSON.parse(savepoint.document), savepoint.subtasks);
  const origin = {
    savepoint: savepoint.id,
    subtasks: inheritState(saved, plan, offered, (doubt) => warnings.push(doubt)),
  };
  const dependsOnOthers = appendsRows(plan) || postedSources(plan).length > 0;
  const others = dependsOnOthers ? await continuationsOf(storage, savepoint, saved) : [];
  const takers = others.filter(({ job }) => job === savepoint.job);
  warnings.push(...repeatedRowWarnings(savepoint.id, plan, others), ...unreadPostWarnings(savepoint.id, plan, takers));
  return { plan, bundle, document: JSON.stringify(pinned), origin, warnings };
}

/** Of the jobs that started from it, those that have been deleted are not known. */
async function continuationsOf(storage: Storage, savepoint: Savepoint, saved: Plan): Promise<Continuation[]> {
  const { id, job, subtasks, isFinal } = savepoint;
  const found = await JobStore.find(storage, (other) => other.id === job || other.origin?.savepoint === id);
  const heirs = found
    .filter(({ definition }) => definition.id !== job)
    .map(({ definition, record }) => ({
      job: definition.id,
      plan: planOrNothing(definition),
      start: definition.origin!.subtasks,
      record,
    }));
  const record = found.find(({ definition }) => definition.id === job)?.record;
  return !record && isFinal ? heirs : [{ job, plan: saved, start: subtasks, record }, ...heirs];
}

/** A bundle is stored on its own, and the document keeps its hash. */
function takeBundle(document: unknown, { code }: Plan): { document: unknown; bundle: string | undefined } {
  if (!code) return { document, bundle: undefined };
  const { bundle } = (document as { code: { bundle?: string } }).code;
  if (!bundle) throw refusal(['code', 'bundle'], 'This is required. Make the document with strandline build.');
  return { document: { ...(document as object), code }, bundle };
}

export function readmit(stored: StoredJob, { refusesCode }: Policy): Admitted {
  const definition = stored.definition ?? { id: stored.id, document: 'null', submittedAt: 0, origin: null };
  if ('failure' in stored) return unreadable(definition, stored.failure);
  try {
    const plan = planJob(JSON.parse(definition.document), { parallelism: stored.record.parallelism ?? undefined });
    if (!refusesCode || !plan.code || hasEnded(stored.record.state))
      return { ...jobWithoutKeyNodes(definition, stored.record), plan };
    // Like an unreadable job, it shows as failed without that being stored.
    const message = `${CODE_REFUSED} Restart the coordinator without it to resume the job, or delete the job.`;
    return { definition, record: { ...NEW_JOB, state: 'failed', error: { code: 'CODE_REFUSED', message } }, plan };
  } catch (error) {
    return unreadable(definition, toFailure(error));
  }
}

/** It shows as failed, but that is not stored: with its files put right, the next coordinator resumes it. */
function unreadable(definition: JobDefinition, { code, message }: Failure): Admitted {
  const advice = 'Put the job’s files back and restart the coordinator, or delete the job.';
  const record: JobRecord = { ...NEW_JOB, state: 'failed', error: { code, message: `${message} ${advice}` } };
  return { definition, record, plan: planOrNothing(definition) };
}

function planOrNothing({ document }: JobDefinition): Plan {
  try {
    return planJob(JSON.parse(document));
  } catch {
    return {
      name: '',
      maxParallelism: 1,
      checkpointIntervalMs: null,
      guarantee: 'none',
      warnings: [],
      nodes: [],
    };
  }
}
