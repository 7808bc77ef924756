/** Follows each `input` to its node, and puts the nodes in order. */
import { quoted } from '../batch/rejection.js';
import { suggest } from '../spelling.js';
import type { Declared } from './document.js';
import type { Port } from './plan.js';

export interface Link {
  from: string;
  port: Port;
}

/** Every node after its inputs. `links` is undefined where an input was refused. */
export function linkNodes(nodes: ReadonlyMap<string, Declared>): { node: Declared; links: Link[] | undefined }[] {
  const ordered = new Map<string, { node: Declared; links: Link[] | undefined }>();
  const visit = (node: Declared, readers: string[]): void => {
    if (ordered.has(node.id)) return;
    const trail = [node.id, ...readers];
    const links = node.inputs.map((input) => {
      const link = resolve(input, nodes);
      if (typeof link === 'string') return void node.report(['input'], link);
      if (trail.includes(link.from)) {
        const cycle = [link.from, ...trail.slice(0, trail.indexOf(link.from) + 1)].join(' → ');
        return void node.report(['input'], `The steps form a cycle: ${cycle}. Records must flow one way.`);
      }
      visit(nodes.get(link.from)!, trail);
      return link;
    });
    ordered.set(node.id, { node, links: links.every((link) => link !== undefined) ? links : undefined });
  };
  for (const node of nodes.values()) visit(node, []);
  return [...ordered.values()];
}

/** The link, or why there is none. */
function resolve(input: string, nodes: ReadonlyMap<string, Declared>): Link | string {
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
    return `${quoted(from)} has no late output: only a window has one, and a source with a strict watermark.`;
  return { from, port };
}

/** A node whose options were refused gets the benefit of the doubt. */
function hasLateOutput(node: Declared): boolean {
  if (!node.options) return true;
  return node.section === 'sources' ? node.options.watermark?.strict === true : node.options.type === 'window';
}
