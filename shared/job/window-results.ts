/**
 * Whether a stream's rows are the results of windows that all keys share. Each then has its window's last instant as its
 * event time, and comes before the watermark reaches that, whatever has become of its fields. `top` ranks by this.
 */
import { quoted } from '../batch/rejection.js';
import { isStep, type PlanNode } from './plan.js';
import type { Stream, WindowResults } from './stream.js';

/** Of a node's main output. `input` is its first side. */
export function windowResultsOf(node: PlanNode, input: Stream | undefined): WindowResults | undefined {
  if (!isStep(node)) return undefined;
  switch (node.type) {
    case 'window':
      return firedBy(node);
    case 'filter':
    case 'map':
    case 'function':
    case 'unnest':
    case 'over':
      return input!.windows;
    case 'top':
      return node.perWindow ? input!.windows : undefined;
    default:
      return undefined;
  }
}

function firedBy({ id, window, allowedLatenessMs }: Extract<PlanNode, { type: 'window' }>): WindowResults {
  const name = quoted(id);
  if (window.type === 'session') {
    return {
      problem: `Each key of ${name} has ${window.type} windows of its own, so no two results are of one window. Put a tumbling window after it, or remove perWindow for a ranking that updates.`,
    };
  }
  if (allowedLatenessMs > 0) {
    return {
      problem: `Under allowedLateness a window of ${name} may fire again after its ranking has left. Remove allowedLateness, or give ${name} updates: true and rank with windowStart and windowEnd in the key in place of perWindow.`,
    };
  }
  return { window };
}
