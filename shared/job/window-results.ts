/**
 * Whether a stream's rows are the results of windows that all keys share. Each then has its window's last instant as its
 * event time, and comes before the watermark reaches that, whatever has become of its fields. `top` ranks by this.
 */
import { quoted } from '../batch/rejection.js';
import { isStep } from './plan.js';
import type { Planned } from './plan-node.js';
import type { Stream, WindowResults } from './stream.js';

/** Of a node's main output. */
export function windowResultsOf({ node, inputs: [input], outputs }: Planned): WindowResults | undefined {
  if (!isStep(node)) return undefined;
  switch (node.type) {
    case 'window':
      return firedBy(node, outputs.out);
    case 'filter':
    case 'map':
    case 'function':
    case 'unnest':
    case 'over':
      return input!.windows;
    case 'join':
      if (node.form.type === 'window') return firedBy({ id: node.id, window: node.form.window }, outputs.out);
      // These give a result the time of its left record, before their watermark reaches it.
      return node.form.type === 'table' || node.form.type === 'asOf' ? input!.windows : undefined;
    case 'dedupe':
      return node.keep === 'latest' ? undefined : input!.windows;
    case 'top':
      return node.perWindow ? input!.windows : undefined;
    default:
      return undefined;
  }
}

interface Windowed {
  id: string;
  window: { type: string };
  allowedLatenessMs?: number;
}

function firedBy({ id, window, allowedLatenessMs = 0 }: Windowed, out: Stream): WindowResults {
  const name = quoted(id);
  if (window.type === 'session' || out.untimedFrom) {
    return {
      problem: `Each key of ${name} has ${window.type} windows of its own, so no two results are of one window. Put a tumbling window after it, or remove perWindow for a ranking that updates.`,
    };
  }
  if (allowedLatenessMs > 0) {
    return {
      problem: `Under allowedLateness a window of ${name} may fire again after its ranking has left. Remove allowedLateness, or give ${name} updates: true and rank with windowEnd in the key, in place of perWindow.`,
    };
  }
  if (out.changelog.repeats) {
    return {
      problem: `A window of ${name} may fire early too, and each firing would take a place. Give ${name} updates: true, so that only its last counts.`,
    };
  }
  return { window };
}
