/** A job as a test runs it: planned as ever, with its rejected records in reach and room for pushed watermarks. */
import { dirname, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildJob, type LoadedJob, stackLocator } from '../../shared/job/bundle.js';
import { APPEND_ONLY } from '../../shared/job/changelog.js';
import { parseJobText } from '../../shared/job/job-text.js';
import type { Plan, PlanNode, SinkNode } from '../../shared/job/plan.js';
import { upstreamOf } from '../../shared/job/plan-graph.js';
import { planJob } from '../../shared/job/plan-job.js';
import { makesWatermarks } from '../../shared/job/watermark-makers.js';
import { UNKNOWN_SCHEMA } from '../../shared/types/schema.js';
import { misuse } from '../graph.js';
import type { Job } from '../job.js';

/** No job can have this id. */
export const REJECTED_SINK = '(rejected)';

export interface TestedJob {
  document: unknown;
  loaded?: LoadedJob;
}

/** In the package this is `dist`, and in its repository `sdk/testing`. */
const OWN_FOLDER = dirname(fileURLToPath(import.meta.url)).replace(/[\\/]testing$/, '');

const locate = stackLocator((file, line, column) => {
  const path = file.startsWith('file:') ? fileURLToPath(file) : file;
  const isOurs = path.startsWith(OWN_FOLDER) && !path.includes('.test.');
  return isOurs || path.startsWith('node:') ? undefined : `${relative('.', path)}:${line}:${column}`;
});

export function loadTestedJob(given: Job | string): TestedJob {
  if (typeof given === 'string') return { document: parseJobText(given) };
  const job = buildJob(given);
  if (!job) throw misuse('testJob() takes what job() returns, or the text of a job document.');
  return { document: { ...(JSON.parse(JSON.stringify(job.document)) as object), code: {} }, loaded: { job, locate } };
}

export function planForTest(document: unknown, parallelism: number | undefined): Plan {
  const plan = planJob(document, { parallelism });
  const generating = new Set(plan.nodes.filter((node) => makesWatermarks(node) && node.watermark).map(({ id }) => id));
  const nodes = plan.nodes.map((node): PlanNode => {
    if (node.type !== 'watermark') return node;
    // Where nothing before it makes watermarks, any that reach it were pushed.
    return { ...node, followsInput: ![...upstreamOf(plan, node.id)].some((id) => generating.has(id)) };
  });
  const rejected: SinkNode = {
    type: 'sink',
    id: REJECTED_SINK,
    parallelism: 1,
    inputs: nodes
      .filter(({ type }) => type !== 'sink')
      .map(({ id }) => ({ from: id, port: 'rejected', side: 0, routing: 'rebalance', isTimed: true, retracts: false })),
    onError: 'reject',
    keepsOneTime: false,
    connector: { type: 'discard' },
    delivery: 'at-least-once',
    schema: UNKNOWN_SCHEMA,
    changelog: APPEND_ONLY,
  };
  return { ...plan, nodes: [...nodes, rejected] };
}
