/** What a step that fires windows says of its results, for a `top` that would rank them window by window. */
import { quoted } from '../../batch/rejection.js';
import type { Changelog } from '../changelog.js';
import type { CountWindowSpec, WindowSpec } from '../specs.js';
import type { WindowResults } from '../stream.js';

export function resultsOfWindows(
  id: string,
  window: WindowSpec | CountWindowSpec,
  { repeats }: Changelog,
  allowedLatenessMs = 0,
): WindowResults {
  const name = quoted(id);
  if (window.type === 'session' || window.type === 'count') {
    // A count window's results have no event time, so no window by time can follow it.
    const wayOut =
      window.type === 'count' ? `Give ${name} a tumbling window instead` : 'Put a tumbling window after it';
    return {
      problem: `Each key of ${name} has ${window.type} windows of its own, so no two results are of one window. ${wayOut}, or remove perWindow for a ranking that updates.`,
    };
  }
  if (allowedLatenessMs > 0) {
    return {
      problem: `Under allowedLateness a window of ${name} may fire again after its ranking has left. Remove allowedLateness, or give ${name} updates: true and rank with windowEnd in the key, in place of perWindow.`,
    };
  }
  if (repeats) {
    return {
      problem: `A window of ${name} may fire early too, and each firing would take a place. Give ${name} updates: true, so that only its last counts.`,
    };
  }
  return { window };
}
