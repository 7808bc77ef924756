/** Finds what a user meant to type. */
import { distance } from 'fastest-levenshtein';
import { quoted } from './batch/rejection.js';

const LISTED_MAX = 20;
const TYPED_LENGTH_MAX = 60;

export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const typed = word.slice(0, TYPED_LENGTH_MAX).toLowerCase();
  let best: string | undefined;
  let bestEdits = Infinity;
  for (const candidate of candidates) {
    const known = candidate.toLowerCase();
    const shorter = Math.min(typed.length, known.length);
    const edits = distance(typed, known);
    const swapped =
      typed.length === known.length && edits === 2 && [...typed].sort().join() === [...known].sort().join();
    const contained = shorter >= 3 && (known.includes(typed) || typed.includes(known));
    if (
      edits < bestEdits &&
      (edits <= Math.ceil(Math.max(shorter, typed.length > 2 ? known.length : 0) / 3) || swapped || contained)
    )
      [best, bestEdits] = [candidate, edits];
  }
  return best;
}

/** A sentence that names the nearest valid spelling, or else all of them. `plural` is what they are: "options". */
export function suggest(word: string, candidates: Iterable<string>, plural: string): string {
  const all = [...candidates];
  const meant = nearest(word, all);
  if (meant !== undefined) return `Did you mean ${quoted(meant)}?`;
  if (all.length === 0) return `There are no ${plural}.`;
  return `The ${plural} are: ${all.slice(0, LISTED_MAX).join(', ')}${all.length > LISTED_MAX ? ', …' : '.'}`;
}
