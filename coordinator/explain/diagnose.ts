/** Puts the worst holdup into words: what it waits for, and what to change. */
import type { Diagnosis } from '../../shared/api/explanation.js';
import { type PlanNode, slotCount } from '../../shared/job/plan.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import { describeSpan, describeTime } from '../../shared/time/describe.js';
import { levelOf } from '../../shared/time/minimum.js';
import { ANY_WATERMARK, type Holdup } from './holdups.js';
import { type JobGraph, nameOf } from './job-graph.js';

/** A source with no record for this long has gone quiet. It leaves a person time to type the next line. */
const QUIET_AFTER_MS = 10_000;

/** Partitions never cross a window's end together. A lead shorter than this is jitter. */
const SLOW_BY_MS = 2000;

export interface Finding {
  diagnosis: Diagnosis;
  summary: string;
}

export interface Situation {
  graph: JobGraph;
  /** The step that waits, and the watermark that it waits for. */
  waiter: string;
  needed: number;
  nowMs: number;
  workers: readonly { threads: number }[];
}

const OTHERS_NAMED_MAX = 3;

/** `holdups` has the worst first, and at least one. */
export function diagnose(situation: Situation, holdups: readonly Holdup[]): Finding {
  const [worst, ...rest] = holdups as [Holdup, ...Holdup[]];
  const { diagnosis, summary } = diagnoseOne(situation, worst);
  if (diagnosis !== 'no-records' && diagnosis !== 'slow-partition' && diagnosis !== 'quiet')
    return { diagnosis, summary };

  // Mending the worst alone would not help. But one that flows, while none is past the window, is only on its way.
  const lagging = leaderOver(situation, worst) ? rest : rest.filter((holdup) => isSilent(situation, holdup));
  // That a whole node has had nothing is said already.
  const others =
    situation.graph.total(worst.node, 'in') > 0 ? lagging : lagging.filter(({ node }) => node !== worst.node);
  if (others.length === 0) return { diagnosis, summary };
  const names = others.slice(0, OTHERS_NAMED_MAX).map(placeName);
  if (others.length > names.length) names.push(count(others.length - names.length, 'other'));
  const listed = [names.slice(0, -1).join(', '), names.at(-1)].filter(Boolean).join(' and ');
  return { diagnosis, summary: `${summary} ${situation.waiter} is also waiting for ${listed}.` };
}

function diagnoseOne(situation: Situation, holdup: Holdup): Finding {
  if (holdup.isTable && (holdup.reason === 'behind' || holdup.reason === 'no-records'))
    return loadingTable(situation, holdup);
  switch (holdup.reason) {
    case 'no-records':
      return noRecords(situation, holdup);
    case 'all-rejected':
      return allRejected(
        situation.graph,
        holdup.report,
        `${waitsFor(situation, holdup)}, which`,
        holdup.rejectedLatest,
      );
    case 'backpressure':
      return backpressure(situation, holdup.node, `${waitsFor(situation, holdup)}, which`);
    case 'paused':
      return paused(situation, holdup);
    case 'behind':
      return behind(situation, holdup);
  }
}

/** `subject` begins the sentence. */
export function allRejected(graph: JobGraph, report: SubtaskReport, subject: string, latest?: number): Finding {
  const which = latest === undefined ? 'every record' : `its last ${count(latest, 'record')}`;
  const sample = report.rejectedSamples.at(-1);
  const cause = sample ? ` The latest: ${sample.reason.replace(/\.?$/, '.')}` : '';
  const options = graph.node(report.node).type === 'source' ? 'format and time' : 'options';
  return {
    diagnosis: 'all-rejected',
    summary: `${subject} has rejected ${which}.${cause} Check the ${options} of ${report.node} against the data.`,
  };
}

function loadingTable(situation: Situation, holdup: Holdup): Finding {
  return fine(situation.graph, `${waitsFor(situation, holdup)} to be read to its end, as a table is before any match`);
}

function noRecords(situation: Situation, holdup: Holdup): Finding {
  const { graph } = situation;
  const lead = `${waitsFor(situation, holdup)}, which has had no record yet.`;
  const say = (advice: string): Finding => ({ diagnosis: 'no-records', summary: `${lead} ${advice}` });

  if (graph.total(holdup.node, 'in') > 0) {
    return say(
      holdup.partition === null
        ? `Lower the parallelism or ${idlenessAdvice(holdup)}.`
        : `Send it a record or ${idlenessAdvice(holdup)}.`,
    );
  }
  const upstream = graph.upstreamOf(holdup.node);
  const dropper = upstream.find((node) => graph.total(node.id, 'in') > 0 && graph.total(node.id, 'out') === 0);
  if (dropper) return say(`${dropper.id} has let none of its records through; check its options against the data.`);
  const source = upstream.find((node) => node.type === 'source')?.id ?? holdup.node;
  return say(`Nothing has arrived at all; check that something writes to ${source}.`);
}

/** `subject` begins the sentence, which is about the node that is `held`. */
export function backpressure(
  { graph, workers }: Pick<Situation, 'graph' | 'workers'>,
  held: string,
  subject: string,
): Finding {
  const lead = `${subject} is held back by backpressure`;
  const slow = causeOfBackpressure(graph, held);
  if (slow.type === 'sink') {
    const advice = "Check what it writes to, or raise the sink's parallelism.";
    return { diagnosis: 'backpressure', summary: `${lead}: the sink ${slow.id} takes rows too slowly. ${advice}` };
  }
  if (slow.type === 'function' && slow.call === 'mapAsync') {
    const advice = slow.retries > 0 ? ', or fail and are retried. Check what it calls, or raise' : '. Raise';
    return {
      diagnosis: 'backpressure',
      summary: `${lead}: the calls of ${slow.id} take too long${advice} its concurrency.`,
    };
  }
  const slots = slotCount(graph.plan);
  const threads = workers.reduce((sum, worker) => sum + worker.threads, 0);
  if (slots > threads) {
    const sharing = `${slots} subtasks share ${count(threads, 'thread')} on ${count(workers.length, 'worker')}`;
    return { diagnosis: 'too-few-workers', summary: `${lead}: ${slow.id} cannot keep up, as ${sharing}. Add workers.` };
  }
  return { diagnosis: 'backpressure', summary: `${lead}: ${slow.id} cannot keep up. Raise its parallelism.` };
}

/** A whole chain is held together, so the cause is a node that waits on the outside, or else the first that is not held. */
function causeOfBackpressure(graph: JobGraph, held: string): PlanNode {
  const nodes = [graph.node(held), ...graph.downstreamOf(held)];
  const isHeld = (id: string): boolean => graph.subtasksOf(id).some((report) => report.backpressured);
  return (
    nodes.findLast(({ id }) => graph.subtasksOf(id).some((report) => report.waitsOutside)) ??
    nodes.findLast(({ id, inputs }) => !isHeld(id) && inputs.some((edge) => isHeld(edge.from))) ??
    nodes.at(-1)!
  );
}

function paused(situation: Situation, holdup: Holdup): Finding {
  const slowest = placesOf(situation.graph.reports.filter((report) => report.partitions))
    .filter((place) => place.state === 'active' && levelOf(place) < levelOf(holdup))
    .reduce<Place | undefined>((a, b) => (a && levelOf(a) <= levelOf(b) ? a : b), undefined);
  const other = slowest?.name ?? "the job's slowest partition";
  const driftMs = holdup.spec?.maxDriftMs;
  const why =
    holdup.paused === 'drift' && driftMs !== undefined
      ? `it is more than maxDrift (${describeSpan(driftMs)}) ahead of ${other}. Raise maxDrift, or help that one along.`
      : `running further ahead of ${other} would grow the job's state. It goes on when that one catches up.`;
  return { diagnosis: 'paused', summary: `${waitsFor(situation, holdup)}, which is paused: ${why}` };
}

function quietMsOf({ nowMs }: Situation, { hasBacklog, lastRecordAt }: Holdup): number {
  return hasBacklog || lastRecordAt === null ? 0 : nowMs - lastRecordAt;
}

function isSilent(situation: Situation, holdup: Holdup): boolean {
  return holdup.reason === 'no-records' || holdup.state === 'idle' || quietMsOf(situation, holdup) >= QUIET_AFTER_MS;
}

function behind(situation: Situation, holdup: Holdup): Finding {
  const lead = waitsFor(situation, holdup);
  const { spec, needsTimestamp, hasBacklog } = holdup;
  const quietMs = quietMsOf(situation, holdup);
  const isQuiet = isSilent(situation, holdup);
  const silence = quietMs >= 1000 ? `has had no record for ${describeSpan(quietMs)}` : 'has nothing to read';

  if (spec?.type === 'arrival') {
    const until = situation.needed === ANY_WATERMARK ? '' : ` to reach ${describeTime(situation.needed + 1)}`;
    return fine(situation.graph, `${situation.waiter} is waiting for the wall clock of ${holdup.node}${until}`);
  }
  if (spec === undefined || spec.type === 'none') {
    const summary = `${lead} to end: it makes no watermark, so windows fire only then.`;
    if (!isQuiet) return { diagnosis: 'fine', summary };
    return { diagnosis: 'quiet', summary: `${summary} It ${silence}. End it, or give it a bounded watermark.` };
  }

  const condition = spec.type === 'punctuated' ? ` for which ${spec.when.text} holds` : '';
  const wanted =
    needsTimestamp === null
      ? `a record${condition} that raises its watermark`
      : `a record of ${describeTime(needsTimestamp)} (${needsTimestamp}) or later${condition}`;

  const leader = leaderOver(situation, holdup);
  if (leader) {
    const gap = holdup.watermark === null ? 'still' : describeSpan(levelOf(leader) - holdup.watermark);
    const advice = hasBacklog
      ? 'It is working through a backlog; if that is too slow, raise the parallelism or add workers.'
      : `If it is often silent, ${idlenessAdvice(holdup)}.`;
    const also = isQuiet ? ` and ${silence}` : '';
    const summary = `${lead}, which is ${gap} behind ${leader.name}${also}. It needs ${wanted}. ${advice}`;
    return { diagnosis: 'slow-partition', summary };
  }
  if (isQuiet) {
    const advice =
      spec.advanceAfterMs === undefined
        ? `${spec.strict ? 'Without strict, advanceAfter would' : 'Set advanceAfter to'} close windows when the stream goes quiet.`
        : `By advanceAfter, its watermark also rises with the clock after ${describeSpan(spec.advanceAfterMs)} of quiet.`;
    return { diagnosis: 'quiet', summary: `${lead}, which ${silence}. It needs ${wanted}. ${advice}` };
  }
  return fine(situation.graph, `${lead} to read ${wanted}`);
}

const NOTHING_WRONG = 'Nothing is wrong';
const NOTHING_STUCK = 'Nothing is stuck';

/** A job that loses records is not stuck, but it would be too much to say that nothing is wrong. */
export function fine({ reports }: JobGraph, why: string): Finding {
  const loses = reports.some(({ late, rejected }) => late + rejected > 0);
  return { diagnosis: 'fine', summary: `${loses ? NOTHING_STUCK : NOTHING_WRONG}: ${why}.` };
}

/** The same goes for a job with warnings. */
export function despiteWarnings({ diagnosis, summary }: Finding): Finding {
  if (diagnosis !== 'fine') return { diagnosis, summary };
  return { diagnosis, summary: `${summary.replace(NOTHING_WRONG, NOTHING_STUCK)} But see the warnings.` };
}

/** A partition, or a subtask of a `watermark` step. */
type Place = Pick<Holdup, 'watermark' | 'state'> & { name: string };

function placesOf(reports: readonly SubtaskReport[]): Place[] {
  return reports.flatMap((report): Place[] =>
    report.partitions
      ? report.partitions.map((partition) => ({ ...partition, name: partitionName(report.node, partition.id) }))
      : [{ ...report, name: nameOf(report) }],
  );
}

/** The furthest of the waiter's other inputs, if that one is past what is needed and well ahead of this one. */
function leaderOver({ graph, waiter, needed }: Situation, holdup: Holdup): Place | undefined {
  const makers = graph.upstreamOf(waiter).filter((node) => node.type === graph.node(holdup.node).type);
  const enough = Math.max(needed, levelOf(holdup) + SLOW_BY_MS);
  return placesOf(makers.flatMap((node) => graph.subtasksOf(node.id)))
    .filter((place) => place.state !== 'ended' && levelOf(place) >= enough)
    .reduce<Place | undefined>((a, b) => (a && levelOf(a) >= levelOf(b) ? a : b), undefined);
}

function idlenessAdvice({ spec }: Holdup): string {
  if (spec?.idleAfterMs !== undefined) return `wait ${describeSpan(spec.idleAfterMs)} for idleAfter to set it aside`;
  return spec?.strict ? 'replace strict with idleAfter' : 'set idleAfter';
}

function waitsFor({ waiter }: Situation, holdup: Holdup): string {
  const { join } = holdup;
  const way = join
    ? ` (${join.node === waiter ? `its ${join.side} side` : `the ${join.side} side of ${join.node}`})`
    : '';
  return `${waiter} is waiting for ${placeName(holdup)}${way}`;
}

function placeName({ node, partition, report }: Holdup): string {
  return partition === null ? nameOf(report) : partitionName(node, partition);
}

function partitionName(source: string, partition: string | number): string {
  return typeof partition === 'number' ? `partition ${partition} of ${source}` : `"${partition}" of ${source}`;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en-US')} ${noun}${amount === 1 ? '' : 's'}`;
}
