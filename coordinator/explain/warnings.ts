/** A job's warnings: sentences on what does not stop it, and may make its answers wrong. */
import { quoted } from '../../shared/batch/rejection.js';
import type { Counts } from '../../shared/storage/snapshot.js';
import { suggest } from '../../shared/spelling.js';
import { count } from './diagnose.js';
import type { JobGraph } from './job-graph.js';
import { joinWarning } from './join-advice.js';

/** Of each kind, and for what subtasks say, of each node. */
const SENTENCES_MAX = 10;
const SENTENCE_LENGTH_MAX = 1000;

/** Real data has some bad records, which are counted and sampled. From here on, they change the answer. */
const REJECTED_SHARE_MIN = 0.1;
const REJECTED_MIN = 5;
/** An outage after a long good run hardly moves the share of all records, so the latest are judged apart. */
const LATEST_REJECTED_SHARE_MIN = 0.5;

export type InputCounts = Pick<Counts, 'in' | 'rejected'>;

/** `latest` has, by node, the counts of its latest records alone. */
export function runtimeWarnings(graph: JobGraph, latest: (node: string) => InputCounts): string[] {
  return [
    ...missingFields(graph),
    ...graph.plan.nodes.flatMap((node) => {
      const { id } = node;
      const unmatched = joinWarning(graph, node);
      return [
        ...saidBy(graph, id),
        ...rejections(graph, id, latest(id)),
        ...(unmatched ? [`${id}: ${unmatched}`] : []),
      ];
    }),
  ];
}

function missingFields(graph: JobGraph): string[] {
  const watches = graph.plan.nodes.map(({ id, isInUnion }) => {
    const reports = graph.subtasksOf(id).flatMap(({ fields }) => fields ?? []);
    return { id, isInUnion, reports, seen: new Set(reports.flatMap(({ seen }) => seen)) };
  });
  const seenAnywhere = new Set(watches.flatMap(({ seen }) => [...seen]));
  // Streams that are united need not have the same fields.
  const seenInUnions = new Set(watches.flatMap(({ seen, isInUnion }) => (isInUnion ? [...seen] : [])));
  const lackedBy = new Map<string, typeof watches>();
  for (const watch of watches) {
    for (const name of new Set(watch.reports.flatMap(({ unseen }) => unseen))) {
      if (!(watch.isInUnion ? seenInUnions : watch.seen).has(name))
        lackedBy.set(name, [...(lackedBy.get(name) ?? []), watch]);
    }
  }

  const sentences = [...lackedBy].slice(0, SENTENCES_MAX).map(([name, lacking]) => {
    const present = new Set(
      lacking.flatMap(({ reports }) => reports.flatMap(({ others, seen }) => [...others, ...seen])),
    );
    const where = seenAnywhere.has(name) ? ` of ${lacking.map(({ id }) => id).join(' or ')}` : '';
    const hint = present.size > 0 ? ` ${suggest(name, present, 'fields')}` : '';
    return `The job names the field ${quoted(name)}, which has been in no record${where}.${hint}`;
  });
  const more = lackedBy.size - sentences.length;
  return more > 0 ? [...sentences, `The same goes for ${count(more, 'other field')}.`] : sentences;
}

function saidBy(graph: JobGraph, id: string): string[] {
  const said = [...new Set(graph.subtasksOf(id).flatMap(({ warnings }) => warnings ?? []))];
  const shown = said
    .slice(0, SENTENCES_MAX)
    .map((sentence) =>
      sentence.length > SENTENCE_LENGTH_MAX ? `${sentence.slice(0, SENTENCE_LENGTH_MAX)}…` : sentence,
    );
  if (said.length > shown.length) shown.push('It has more warnings than are shown.');
  return shown.map((sentence) => `${id}: ${sentence}`);
}

function rejections(graph: JobGraph, id: string, latest: InputCounts): string[] {
  const all = { in: graph.total(id, 'in'), rejected: graph.total(id, 'rejected') };
  const isLarge = (counts: InputCounts, share: number): boolean =>
    counts.rejected >= REJECTED_MIN && counts.rejected >= share * counts.in;
  const [counts, which] = isLarge(all, REJECTED_SHARE_MIN) ? [all, 'its'] : [latest, 'its latest'];
  if (counts === latest && !isLarge(latest, LATEST_REJECTED_SHARE_MIN)) return [];

  // A record can be rejected a report after it came in.
  const percent = Math.min(100, Math.floor((100 * counts.rejected) / counts.in));
  const sample = graph
    .subtasksOf(id)
    .findLast((report) => report.rejectedSamples.length > 0)
    ?.rejectedSamples.at(-1);
  const cause = sample ? ` One reason: ${sample.reason.replace(/[.?!]?$/, (end) => end || '.')}` : '';
  return [
    `${id} has rejected ${percent}% of ${which} ${count(counts.in, 'record')}, so the results lack them.${cause}`,
  ];
}
