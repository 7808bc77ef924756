/** A job's warnings: sentences on what does not stop it, and may make its answers wrong. */
import { quoted } from '../../shared/batch/rejection.js';
import type { Counts } from '../../shared/storage/snapshot.js';
import { suggest } from '../../shared/spelling.js';
import { count } from './diagnose.js';
import type { JobGraph } from './job-graph.js';

/** Of each kind, and for what subtasks say, of each node. */
const SENTENCES_MAX = 10;
const SENTENCE_LENGTH_MAX = 1000;

/** Real data has some bad records, which are counted and sampled. From here on, they change the answer. */
const REJECTED_SHARE_MIN = 0.1;
const REJECTED_MIN = 5;
/** An outage after a long good run hardly moves the share of all records, so the latest are judged apart. */
const LATEST_REJECTED_SHARE_MIN = 0.5;

export type Intake = Pick<Counts, 'in' | 'rejected'>;

/** `latest` has, by node, the counts of its latest records alone. */
export function runtimeWarnings(graph: JobGraph, latest: (node: string) => Intake): string[] {
  return [
    ...missingFields(graph),
    ...graph.plan.nodes.flatMap(({ id }) => [...saidBy(graph, id), ...rejections(graph, id, latest(id))]),
  ];
}

/** Streams that are united need not have the same fields, so a field is missing only if it is so everywhere. */
function missingFields({ reports }: JobGraph): string[] {
  const all = reports.flatMap(({ fields }) => fields ?? []);
  const seen = new Set(all.flatMap((fields) => fields.seen));
  const missing = new Set(all.flatMap((fields) => fields.unseen).filter((name) => !seen.has(name)));
  const sentences = [...missing].slice(0, SENTENCES_MAX).map((name) => {
    const lacking = all.filter(({ unseen }) => unseen.includes(name));
    const present = new Set(lacking.flatMap((fields) => [...fields.others, ...fields.seen]));
    const hint = present.size > 0 ? ` ${suggest(name, present, 'fields')}` : '';
    return `The job names the field ${quoted(name)}, which has been in no record.${hint}`;
  });
  const more = missing.size - sentences.length;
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

function rejections(graph: JobGraph, id: string, latest: Intake): string[] {
  const all = { in: graph.total(id, 'in'), rejected: graph.total(id, 'rejected') };
  const isLarge = (intake: Intake, share: number): boolean =>
    intake.rejected >= REJECTED_MIN && intake.rejected >= share * intake.in;
  const [intake, which] = isLarge(all, REJECTED_SHARE_MIN) ? [all, 'its'] : [latest, 'its latest'];
  if (intake === latest && !isLarge(latest, LATEST_REJECTED_SHARE_MIN)) return [];

  // A record can be rejected a report after it came in.
  const percent = Math.min(100, Math.floor((100 * intake.rejected) / intake.in));
  const sample = graph
    .subtasksOf(id)
    .findLast((report) => report.rejectedSamples.length > 0)
    ?.rejectedSamples.at(-1);
  const cause = sample ? ` One reason: ${sample.reason.replace(/[.?!]?$/, (end) => end || '.')}` : '';
  return [
    `${id} has rejected ${percent}% of ${which} ${count(intake.in, 'record')}, so the results lack them.${cause}`,
  ];
}
