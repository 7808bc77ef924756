/**
 * Opens TypeScript jobs that format 1 built. Their SDK put a hidden `keyBy` function node before each input of a keyed
 * step. Now the edge itself calls those functions, so such nodes are folded into the step that they serve.
 */
import type { BuiltJob, NodeFunctions, Selector } from './code.js';
import { isMapping, type Mapping } from './mapping.js';

/** By hidden node, the step that it serves. Empty for any later job. The document need not be valid. */
function keyNodesOf(document: unknown): Map<string, string> {
  const steps = nodesIn(document, 'steps');
  const isHidden = (id: string): boolean => steps.get(id)?.type === 'function' && steps.get(id)?.call === 'keyBy';
  return new Map(
    [...steps].flatMap(([id, step]) =>
      inputsOf(step)
        .filter(isHidden)
        .map((input) => [input, id]),
    ),
  );
}

export function withoutKeyNodes(document: Mapping): Mapping {
  const served = keyNodesOf(document);
  if (served.size === 0) return document;
  const steps = nodesIn(document, 'steps');
  const upgrade = ([id, node]: [string, Mapping]): [string, Mapping][] => {
    if (served.has(id)) return [];
    const input = inputsOf(node).flatMap((written) => {
      if (served.has(written)) return inputsOf(steps.get(written)!);
      // The step's own `rejected` output is always read beside these.
      return served.has(written.replace(/\.rejected$/, '')) ? [] : [written];
    });
    const isServed = inputsOf(node).some((written) => served.has(written));
    return [[id, { ...(isServed ? withSelectors(node) : node), input }]];
  };
  const upgraded = (section: string): Mapping => Object.fromEntries([...nodesIn(document, section)].flatMap(upgrade));
  return { ...document, steps: upgraded('steps'), sinks: upgraded('sinks') };
}

/** The hidden nodes computed the key, and each aggregate's argument under the aggregate's own name. */
function withSelectors({ function: made, ...step }: Mapping): Mapping {
  if (made !== 'built-in')
    return { ...step, ...(made !== undefined && { function: made }), key: 'key', selectors: ['key'] };
  const calls = Object.entries(isMapping(step.aggregates) ? step.aggregates : {});
  const withArgument = calls.filter(([, call]) => String(call).includes('(field(')).map(([name]) => name);
  return { ...step, selectors: [...[step.key ?? []].flat(), ...withArgument] };
}

/** Gives each step the functions of its hidden nodes, which all have the same. */
export function withoutKeyFunctions({ document, functions }: BuiltJob): BuiltJob {
  const upgraded = new Map(functions);
  for (const [hidden, step] of keyNodesOf(document)) {
    const { columns } = functions.get(hidden) as NodeFunctions & { columns: { name: string; of: Selector }[] };
    upgraded.set(step, { ...functions.get(step)!, selectors: new Map(columns.map(({ name, of }) => [name, of])) });
    upgraded.delete(hidden);
  }
  return { document, functions: upgraded };
}

/** Hidden nodes had no state but their counts. What they rejected now counts as rejected by the step that they served. */
export function withoutKeySubtasks<Subtask extends { node: string; index: number }>(
  document: unknown,
  subtasks: readonly Subtask[],
  absorb: (step: Subtask, hidden: Subtask) => Subtask,
): Subtask[] {
  const served = keyNodesOf(document);
  const kept = subtasks.filter(({ node }) => !served.has(node));
  for (const hidden of subtasks.filter(({ node }) => served.has(node))) {
    const own = kept.filter(({ node }) => node === served.get(hidden.node));
    const heir = own[hidden.index % own.length];
    if (heir) kept[kept.indexOf(heir)] = absorb(heir, hidden);
  }
  return kept;
}

function nodesIn(document: unknown, section: string): Map<string, Mapping> {
  const nodes = isMapping(document) && isMapping(document[section]) ? Object.entries(document[section]) : [];
  return new Map(nodes.map(([id, node]) => [id, isMapping(node) ? node : {}]));
}

function inputsOf({ input }: Mapping): string[] {
  return [input].flat().filter((written) => typeof written === 'string');
}
