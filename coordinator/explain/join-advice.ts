/** Answers "why did these two not match?" from a join's counts and its sample of unmatched records. */
import type { PlanNode } from '../../shared/job/plan.js';
import { givesLeftAlone, type JoinForm, LEFT, RIGHT, SIDES } from '../../shared/job/steps/join/spec.js';
import type { StepNode } from '../../shared/job/steps/kinds.js';
import type { JoinSideReport } from '../../shared/protocol/report.js';
import { roundUpDuration } from '../../shared/time/disorder.js';
import { formatDuration } from '../../shared/time/duration.js';
import type { JobGraph } from './job-graph.js';

/** Wider bounds are worth a word if they would have matched this share of the unmatched. */
const HELPED_SHARE_MIN = 0.1;
/** The bounds that are advised leave out the furthest few, which may be chance. */
const COVERED_SHARE = 0.9;

const TIMES_NEEDED: Partial<Record<JoinForm['type'], string>> = {
  between: 'times within the bounds',
  window: 'times in one window',
  asOf: "a right time at or before the left's",
};

/** Sentences. Undefined for any other node than a join. */
export function joinAdvice(graph: JobGraph, node: PlanNode): string[] | undefined {
  const sides = node.type === 'join' && sidesOf(graph, node);
  if (!sides) return undefined;
  const nothing = nothingMatched(node, sides);
  // Where only left records are looked up, a right one that nothing asked for is no news.
  const isLookUp = givesLeftAlone(node.kind) || node.form.type === 'asOf' || node.form.type === 'table';
  const shares = (isLookUp ? [LEFT] : [LEFT, RIGHT]).flatMap((side) => unmatchedShare(node, side, sides[side]!));
  return nothing ? [nothing, ...shares] : shares;
}

/** Set if nothing has matched and the sides' keys do not even look alike, which is seldom meant. */
export function joinWarning(graph: JobGraph, node: PlanNode): string | undefined {
  const sides = node.type === 'join' && sidesOf(graph, node);
  if (!sides) return undefined;
  const [left, right] = sides.map(({ exampleKey }) => exampleKey && patternOf(exampleKey));
  return left && right && left !== right ? nothingMatched(node, sides) : undefined;
}

/** By side, all subtasks together. */
function sidesOf(graph: JobGraph, { id }: PlanNode): JoinSideReport[] | undefined {
  const reports = graph.subtasksOf(id).flatMap(({ keyedState }) => (keyedState?.join ? [keyedState.join] : []));
  return reports.length === 0 ? undefined : SIDES.map((_, side) => reports.map((join) => join[side]!).reduce(merged));
}

function merged(a: JoinSideReport, b: JoinSideReport): JoinSideReport {
  return {
    arrived: a.arrived + b.arrived,
    matched: a.matched + b.matched,
    unmatched: a.unmatched + b.unmatched,
    late: a.late + b.late,
    nullKeys: a.nullKeys + b.nullKeys,
    exampleKey: a.exampleKey ?? b.exampleKey,
    misses: { sampled: a.misses.sampled + b.misses.sampled, gapsMs: [...a.misses.gapsMs, ...b.misses.gapsMs] },
  };
}

function nothingMatched(node: StepNode<'join'>, sides: readonly JoinSideReport[]): string | undefined {
  const [left, right] = sides as [JoinSideReport, JoinSideReport];
  // A join with no bound never gives up on a record.
  const hasTried = node.form.type === 'regular' ? left.arrived > 0 && right.arrived > 0 : left.unmatched > 0;
  if (left.matched > 0 || !hasTried) return undefined;
  if (right.arrived === 0) return `Nothing has matched: no record has come from ${inputName(node, RIGHT)}.`;
  const keyless = sides.findIndex(({ arrived, nullKeys }) => nullKeys === arrived);
  if (keyless >= 0) {
    const fields = node.on[keyless]!.join(' or ');
    return `Nothing has matched: ${fields} is null or missing in every record of ${inputName(node, keyless)}.`;
  }
  if (left.exampleKey === null || right.exampleKey === null) return 'Nothing has matched.';
  if (patternOf(left.exampleKey) !== patternOf(right.exampleKey))
    return `Nothing has matched: left keys look like ${left.exampleKey}, right keys like ${right.exampleKey}.`;
  const needs = ['equal keys', TIMES_NEEDED[node.form.type] ?? [], node.where?.text ?? []].flat().join(', and ');
  return `Nothing has matched, though left keys such as ${left.exampleKey} look like right keys such as ${right.exampleKey}. A pair needs ${needs}.`;
}

function unmatchedShare(node: StepNode<'join'>, side: number, report: JoinSideReport): string[] {
  const { matched, unmatched, nullKeys } = report;
  if (unmatched === 0) return [];
  const lead = `${percent(unmatched / (matched + unmatched))} of ${inputName(node, side)} found no match in ${inputName(node, 1 - side)}`;
  if (2 * nullKeys > unmatched) return [`${lead}, most of them because ${node.on[side]!.join(' or ')} is null.`];
  const why = node.form.type === 'between' ? nearMissAdvice(node, node.form, report) : undefined;
  return [why ? `${lead}; ${why}.` : `${lead}.`];
}

function nearMissAdvice(
  { where }: StepNode<'join'>,
  { fromMs, toMs }: { fromMs: number; toMs: number },
  { misses: { sampled, gapsMs } }: JoinSideReport,
): string | undefined {
  const beyond = (gapMs: number): number => Math.max(fromMs - gapMs, gapMs - toMs);
  const outside = gapsMs.filter((gapMs) => beyond(gapMs) > 0).sort((a, b) => beyond(a) - beyond(b));
  if (2 * (gapsMs.length - outside.length) > sampled)
    return `most of them had a partner within the bounds, which came too late${where ? ` or did not have ${where.text}` : ''}`;
  if (outside.length === 0 || outside.length < HELPED_SHARE_MIN * sampled) return undefined;

  const covered = outside.slice(0, Math.ceil(COVERED_SHARE * outside.length));
  const [least, most] = [Math.min(fromMs, ...covered), Math.max(toMs, ...covered)];
  const bounds = [least < fromMs ? -roundedUp(-least) : fromMs, most > toMs ? roundedUp(most) : toMs];
  const [lower, upper] = bounds.map(formatDuration);
  const subject =
    least === fromMs ? `a bound of ${upper}` : most === toMs ? `a lower bound of ${lower}` : 'wider bounds';
  const share = 2 * covered.length > sampled ? 'most' : `about ${percent(covered.length / sampled)}`;
  return `${subject} would have matched ${share} of them, as in between: [${lower}, ${upper}]`;
}

function roundedUp(durationMs: number): number {
  return durationMs > 0 ? roundUpDuration(durationMs) : durationMs;
}

function percent(share: number): string {
  if (share < 0.01) return 'Under 1%';
  return `${share < 1 ? Math.min(99, Math.round(100 * share)) : 100}%`;
}

function inputName({ inputs }: PlanNode, side: number): string {
  const edges = inputs.filter((edge) => edge.side === side);
  return edges.map(({ from, port }) => (port === 'out' ? from : `${from}.${port}`)).join(' and ');
}

/** `A-17` and `B-204` have the same. */
function patternOf(key: string): string {
  return key
    .replace(/^"[\da-f-]{16,}"$/i, 'id')
    .replace(/\p{Lu}+/gu, 'A')
    .replace(/\p{Ll}+/gu, 'a')
    .replace(/\d+/g, (digits) => (digits.length > 1 && digits.startsWith('0') ? '0' : '9'));
}
