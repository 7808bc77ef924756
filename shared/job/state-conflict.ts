/** Why the state that a node saved cannot serve that node after an edit. */
import { isDeepStrictEqual } from 'node:util';

export interface StateConflict {
  /** Of the option, within the node. */
  path: readonly string[];
  /** Follows "The savepoint holds the state of counts,". */
  reason: string;
  /** The edit may well be harmless, so it is warned of and not refused. */
  isDoubt?: boolean;
}

/** Both give, by option, what the state depends on. */
export function changedOptions(before: object, after: object): StateConflict[] {
  return Object.entries(after)
    .filter(([option, value]) => !isDeepStrictEqual(value, (before as Record<string, unknown>)[option]))
    .map(([option]) => ({ path: [option], reason: `which cannot follow a change of its ${option}` }));
}
