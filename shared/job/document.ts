/** Checks each part of a document on its own. What holds between nodes is checked later, for those that pass. */
import * as z from 'zod';
import { quoted } from '../batch/rejection.js';
import { type Path, type Problems, refusal, type Report } from './job-error.js';
import { withoutKeyNodes } from './key-nodes.js';
import { DOCUMENT_DEPTH_MAX, DOCUMENT_VALUES_MAX, NODES_MAX } from './limits.js';
import { isMapping } from './mapping.js';
import { check } from './schema/issues.js';
import {
  ID_PATTERN,
  jobOptions,
  NODE_SCHEMAS,
  type SinkOptions,
  type SourceOptions,
  type StepOptions,
} from './schema/nodes.js';
import { STEP_KINDS, type StepType } from './steps/kinds.js';

export type JobOptions = z.output<typeof jobOptions>;

/** A node as it was declared. `options` is undefined if they were refused. */
export type Declared = { id: string; sides: Side[]; report: Report } & (
  | { section: 'sources'; options: SourceOptions | undefined }
  | { section: 'steps'; options: StepOptions | undefined }
  | { section: 'sinks'; options: SinkOptions | undefined }
);

/** One of the options that name a node's inputs, and those inputs as they are written. */
export interface Side {
  option: string;
  inputs: string[];
}

const SECTIONS = ['sources', 'steps', 'sinks'] as const;
const unchecked = z.unknown().optional();
const outline = jobOptions.extend({ sources: unchecked, steps: unchecked, sinks: unchecked });

export function readDocument(
  given: unknown,
  problems: Problems,
): { options: JobOptions | undefined; nodes: Map<string, Declared> } {
  if (!isMapping(given)) throw refusal([], 'A job is a mapping with "sources", "steps" and "sinks".');
  checkSize(given);
  const document = withoutKeyNodes(given);
  const options = check(outline, document, problems.at());

  const entries = SECTIONS.flatMap((section) =>
    entriesOf(section, document[section], problems.at(section)).map(([id, node]) => ({ section, id, node })),
  );
  if (entries.length > NODES_MAX)
    throw refusal([], `The job has ${entries.length} nodes, and the limit is ${NODES_MAX}.`);

  const nodes = new Map<string, Declared>();
  for (const { section, id, node } of entries) {
    const report = problems.at(section, id);
    const problem = idProblem(id, nodes.get(id));
    if (problem) report([], problem);
    const sides = section !== 'sources' && isMapping(node) ? sidesOf(section, node) : [];
    const checked = check<unknown>(NODE_SCHEMAS[section], node, report);
    if (!nodes.has(id)) nodes.set(id, { section, id, sides, report, options: checked } as Declared);
  }
  return { options, nodes };
}

function entriesOf(section: Declared['section'], nodes: unknown, report: Report): [string, unknown][] {
  const entries = isMapping(nodes) ? Object.entries(nodes) : [];
  if (nodes !== undefined && nodes !== null && !isMapping(nodes)) {
    report([], 'Must be a mapping from ids to options, such as "first: { type: … }".');
  } else if (entries.length === 0 && section !== 'steps') {
    report([], `A job needs at least one ${section.slice(0, -1)}.`);
  }
  return entries;
}

/** Read from the unchecked node, so that a wrong input is reported beside its other problems. */
function sidesOf(section: 'steps' | 'sinks', node: Record<string, unknown>): Side[] {
  const isStep = section === 'steps' && typeof node.type === 'string' && Object.hasOwn(STEP_KINDS, node.type);
  return (isStep ? STEP_KINDS[node.type as StepType].sides : ['input']).map((option) => ({
    option,
    inputs: [node[option]].flat().filter((input) => typeof input === 'string'),
  }));
}

function idProblem(id: string, namesake: Declared | undefined): string | undefined {
  if (namesake) return `The id ${quoted(id)} is already used in ${namesake.section}. Ids are unique across the job.`;
  if (!ID_PATTERN.test(id))
    return 'An id has up to 64 letters from A to Z, digits, "_" and "-", and does not start with "-".';
  // Statuses are objects by id, here and in every client.
  if (id in Object.prototype) return `The id ${quoted(id)} is reserved. Choose another.`;
  return undefined;
}

/** Runs first, so that no later check meets a document that is huge, circular or has a key that objects cannot hold. */
function checkSize(document: unknown): void {
  let count = 0;
  const visit = (value: unknown, path: Path): void => {
    if (++count > DOCUMENT_VALUES_MAX)
      throw refusal([], `The job has more values than the limit of ${DOCUMENT_VALUES_MAX}.`);
    if (typeof value !== 'object' || value === null) return;
    if (path.length === DOCUMENT_DEPTH_MAX)
      throw refusal(path.slice(0, 4), `This is nested deeper than the limit of ${DOCUMENT_DEPTH_MAX} levels.`);
    for (const [key, inner] of Object.entries(value)) {
      if (key === '__proto__') throw refusal([...path, key], 'The name "__proto__" is reserved. Choose another.');
      visit(inner, [...path, key]);
    }
  };
  visit(document, []);
}
