/** Follows each `input` to its node, and puts the nodes in order. */
import { quoted } from '../batch/rejection.js';
import { suggest } from '../spelling.js';
import type { Declared } from './document.js';
import type { Port } from './node.js';
import { stepKind } from './steps/kinds.js';

export interface Link {
  from: string;
  port: Port;
  side: number;
}

/** Every node after its inputs. `links` is undefined where an input was refused. */
export function linkNodes(nodes: ReadonlyMap<string, Declared>): { node: Declared; links: Link[] | undefined }[] {
  const ordered = new Map<string, { node: Declared; links: Link[] | undefined }>();
  /** The nodes being visited, each of which reads the next. */
  const trail = new Set<string>();
  const follow = (node: Declared, option: string, input: string, side: number): Link | undefined => {
    const link = resolve(input, nodes);
    if (typeof link === 'string') return void node.report([option], link);
    if (trail.has(link.from)) {
      const cycle = [link.from, ...[...trail].slice([...trail].indexOf(link.from)).reverse()].join(' → ');
      return void node.report([option], `The steps form a cycle: ${cycle}. Records must flow one way.`);
    }
    visit(nodes.get(link.from)!);
    return { ...link, side };
  };
  const visit = (node: Declared): void => {
    if (ordered.has(node.id)) return;
    trail.add(node.id);
    const links = node.sides.flatMap(({ option, inputs }, side) =>
      inputs.map((input) => follow(node, option, input, side)),
    );
    trail.delete(node.id);
    ordered.set(node.id, { node, links: links.every((link) => link !== undefined) ? links : undefined });
  };
  for (const node of nodes.values()) visit(node);
  return [...ordered.values()];
}

/** The link, or why there is none. */
function resolve(input: string, nodes: ReadonlyMap<string, Declared>): Omit<Link, 'side'> | string {
  const dot = input.indexOf('.');
  const from = dot < 0 ? input : input.slice(0, dot);
  const node = nodes.get(from);
  if (!node) {
    const readable = [...nodes.values()].filter(({ section }) => section !== 'sinks').map(({ id }) => id);
    return `There is no source or step ${quoted(from)}. ${suggest(from, readable, 'sources and steps')}`;
  }
  if (node.section === 'sinks') return `${quoted(from)} is a sink, which has no output. Read its input instead.`;
  if (dot < 0) return { from, port: 'out' };
  const port = input.slice(dot + 1);
  if (port !== 'late' && port !== 'rejected') {
    return `There is no side output ${quoted(input)}. ${suggest(input, [`${from}.late`, `${from}.rejected`], 'side outputs')}`;
  }
  if (port === 'late' && !hasLateOutput(node))
    return `${quoted(from)} has no late output, since no record can be late for it as it is set up.`;
  return { from, port };
}

/** A node whose options were refused gets the benefit of the doubt. */
function hasLateOutput(node: Declared): boolean {
  if (!node.options) return true;
  if (node.section === 'steps') return stepKind(node.options).hasLateOutput(node.options);
  return node.section === 'sources' && node.options.watermark?.strict === true;
}

/** The nodes whose records reach a step that needs their order, with no keyed step on the way. */
export function orderKeepers(linked: ReturnType<typeof linkNodes>): Set<string> {
  const keepers = new Set<string>();
  for (const { node, links = [] } of linked.toReversed()) {
    if (node.section !== 'steps' || !node.options) continue;
    const kind = stepKind(node.options);
    if (kind.needsArrivalOrder(node.options) || (!kind.isKeyed && keepers.has(node.id)))
      for (const { from } of links) keepers.add(from);
  }
  return keepers;
}
