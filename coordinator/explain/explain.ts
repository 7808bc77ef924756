/** Answers "why has my window not fired?" from a job's plan, its reports and the cluster. It changes nothing. */
import type { Blocker, Explanation } from '../../shared/api/explanation.js';
import { isStep, type Plan, type PlanNode } from '../../shared/job/plan.js';
import { stepKind } from '../../shared/job/steps/kinds.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import { describeSpan } from '../../shared/time/describe.js';
import { allRejected, backpressure, count, despiteWarnings, diagnose, type Finding, fine } from './diagnose.js';
import { ANY_WATERMARK, findHoldups, loadingInputs } from './holdups.js';
import { JobGraph, nameOf } from './job-graph.js';
import { joinAdvice } from './join-advice.js';
import { latenessAdvice } from './lateness.js';

/** A folder of files can have thousands, and the first few tell the story. */
const BLOCKERS_MAX = 100;

/** Rows that wait longer than this for a checkpoint look like a window that has not fired. */
const NOTICEABLE_CHECKPOINT_MS = 5000;

export interface Observed {
  plan: Plan;
  state: 'pending' | 'running' | 'restarting' | 'finished' | 'stopped' | 'cancelled' | 'failed';
  /** Why it failed, or last restarted. */
  error: string | undefined;
  reports: readonly SubtaskReport[];
  warnings: string[];
  workers: readonly { threads: number }[];
  nowMs: number;
}

export function explain(observed: Observed): Explanation {
  const graph = new JobGraph(observed.plan, observed.reports);
  const answer = (finding: Finding, waiting: Explanation['waiting'] = null, blockers: Blocker[] = []): Explanation => ({
    ...(observed.warnings.length > 0 ? despiteWarnings(finding) : finding),
    waiting,
    blockers: blockers.slice(0, BLOCKERS_MAX).map(toBlocker),
    warnings: observed.warnings,
    notes: notesOn(graph, observed.state === 'running'),
  });

  if (observed.state !== 'running' || graph.reports.length === 0) return answer(notRunning(observed, graph));

  const keyed = graph.reports.filter((report) => report.keyedState && report.state !== 'ended');
  const waiting = earliestWaiting(graph, keyed);
  const needed = waiting?.needsWatermark ?? ANY_WATERMARK;
  const waiters = keyed.filter((report) =>
    waiting
      ? report.node === waiting.node && report.keyedState!.nextFiring === needed
      : report.watermark === null && (waitsForTime(graph.node(report.node)) || loadingInputs(graph, report).length > 0),
  );
  const waiter = waiters[0]?.node;
  const holdups = findHoldups(
    graph,
    waiters.filter((report) => report.node === waiter),
    needed,
  );

  // With nothing open, a node that rejects everything is the cause, and whatever starves after it only the effect.
  const rejecter = waiting ? undefined : findRejecter(graph);
  if (rejecter && holdups[0]?.reason !== 'all-rejected') {
    return answer(allRejected(graph, rejecter, rejecter.node), null, [blockerAt(rejecter, 'all-rejected')]);
  }
  const { nowMs, workers } = observed;
  if (waiter !== undefined && holdups[0]) {
    return answer(diagnose({ graph, waiter, needed, nowMs, workers }, holdups), waiting, holdups);
  }
  // Time holds nothing back, but a slow sink may still hold the results.
  const held = graph.reports.find((report) => report.backpressured);
  if (!held) return answer(unblocked(graph, waiting), waiting);
  return answer(backpressure({ graph, workers }, held.node, nameOf(held)), waiting, [blockerAt(held, 'backpressure')]);
}

function waitsForTime(node: PlanNode): boolean {
  return isStep(node) && stepKind(node).holdsResults(node);
}

function earliestWaiting(graph: JobGraph, keyed: readonly SubtaskReport[]): Explanation['waiting'] {
  let earliest: Explanation['waiting'] = null;
  for (const { node, watermark, keyedState } of keyed) {
    const { nextFiring, windows } = keyedState!;
    if (nextFiring === null || nextFiring >= (earliest?.needsWatermark ?? Infinity)) continue;
    const window = windows.find(({ end }) => end - 1 === nextFiring);
    const bounds = window ? { start: window.start, end: window.end } : null;
    earliest = { node, window: bounds, watermark, needsWatermark: nextFiring };
  }
  return earliest;
}

/** A subtask of the first node that has rejected all that it was given. */
function findRejecter(graph: JobGraph): SubtaskReport | undefined {
  return graph.reports.find(
    ({ node, rejected }) => rejected > 0 && graph.total(node, 'rejected') === graph.total(node, 'in'),
  );
}

function blockerAt({ node, index, partitions, watermark }: SubtaskReport, reason: Blocker['reason']): Blocker {
  const partition = (partitions?.find(({ rejected }) => rejected > 0) ?? partitions?.[0])?.id ?? null;
  return { node, subtask: index, partition, reason, watermark, needsTimestamp: null };
}

function toBlocker({ node, subtask, partition, reason, watermark, needsTimestamp, join }: Blocker): Blocker {
  return { node, subtask, partition, reason, watermark, needsTimestamp, ...(join && { join }) };
}

function notRunning({ state, error, workers }: Observed, graph: JobGraph): Finding {
  const because = error ? `: ${error.replace(/\.?$/, '.')}` : '.';
  const say = (summary: string): Finding => ({ diagnosis: 'not-running', summary });
  switch (state) {
    case 'finished': {
      const rejecter = findRejecter(graph);
      if (rejecter) return allRejected(graph, rejecter, `The job has finished, but ${rejecter.node}`);
      return fine(graph, hasWindows(graph) ? 'the input has ended, and every window has fired' : 'the input has ended');
    }
    case 'stopped':
      return say('The job was stopped. Unless it was drained, its open windows fire when its savepoint is restored.');
    case 'cancelled':
      return say('The job was cancelled, so its open windows will not fire.');
    case 'failed':
      return say(`The job has failed${because}`);
    case 'pending':
    case 'restarting':
    case 'running':
      if (workers.length > 0)
        return say(state === 'restarting' ? `The job is restarting${because}` : 'The job is starting.');
      return {
        diagnosis: 'too-few-workers',
        summary:
          'The job is waiting for a worker, and the cluster has none. Start one: strandline worker --coordinator URL',
      };
  }
}

function unblocked(graph: JobGraph, waiting: Explanation['waiting']): Finding {
  if (waiting) return fine(graph, `the watermark that ${waiting.node} needs is on its way`);
  const counting = graph.reports.find(
    ({ node, keyedState }) => keyedState?.openWindows && !waitsForTime(graph.node(node)),
  );
  if (counting && graph.node(counting.node).type === 'window')
    return fine(graph, `the count windows of ${counting.node} are waiting for more records of their keys`);
  if (hasWindows(graph)) return fine(graph, 'no window is waiting to fire');
  const hasState = graph.reports.some((report) => report.keyedState);
  return fine(
    graph,
    hasState ? 'no step is waiting for a watermark' : 'the job has no windows, so its records wait for nothing',
  );
}

function hasWindows({ plan }: JobGraph): boolean {
  return plan.nodes.some((node) => 'window' in node);
}

function notesOn(graph: JobGraph, isRunning: boolean): string[] {
  const notes: string[] = [];
  for (const node of graph.plan.nodes) {
    const advice = latenessAdvice(graph, node);
    if (advice) notes.push(`${node.id}: ${advice}`);
    notes.push(...(joinAdvice(graph, node) ?? []).map((sentence) => `${node.id}: ${sentence}`));
    const late = graph.total(node.id, 'late');
    if (late > 0) notes.push(`${count(late, 'record')} came too late for ${node.id}; see ${node.id}.late.`);
    const rejected = graph.total(node.id, 'rejected');
    if (rejected > 0) notes.push(`${node.id} has rejected ${count(rejected, 'record')}; see ${node.id}.rejected.`);
    if (!isRunning) continue;

    const partitions = graph.subtasksOf(node.id).flatMap((report) => report.partitions ?? []);
    const drifted = partitions.filter((partition) => partition.paused === 'drift').length;
    if (drifted > 0) notes.push(`maxDrift has paused ${count(drifted, 'partition')} of ${node.id}.`);

    const intervalMs = graph.plan.checkpointIntervalMs ?? 0;
    if (node.type === 'sink' && node.delivery === 'exactly-once' && intervalMs > NOTICEABLE_CHECKPOINT_MS) {
      const wait = `only when a checkpoint completes, every ${describeSpan(intervalMs)}`;
      notes.push(`Rows show in ${node.id} ${wait}. With delivery: at-least-once they show at once.`);
    }
  }
  return notes;
}
