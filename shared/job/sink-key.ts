/** The key of a sink that replaces and deletes rows. A wrong one would lose rows, or keep stale ones, in silence. */
import { OP_FIELD } from '../batch/row-kinds.js';
import type { Changelog } from './changelog.js';
import type { Report } from './job-error.js';
import { checkFields, type Stream } from './stream.js';

/** `given` is the sink's `key` option. By default it is the stream's own. */
export function planSinkKey(
  given: readonly string[] | undefined,
  { schema, changelog }: Stream,
  { report, warn }: { report: Report; warn: (sentence: string) => void },
): readonly string[] {
  const { mode, key: own, merging, reunited } = changelog;
  const refuse = (message: string): void => report(['key'], message);
  const key = given ?? own;
  if (!key) {
    refuse(
      'Say which fields name a row. There is a default only for the results of one window, aggregate, dedupe or top, with their key fields unchanged.',
    );
    return [];
  }
  checkFields(schema, key, ['key'], report);

  if (reunited) {
    report(
      ['input'],
      `The updates of "${reunited}" reach it by two ways, so a row's deletion could come after the row that replaces it, and delete that. Use one way, or put an aggregate step with this key and last() of each field before the sink.`,
    );
  } else if (mode === 'retract' && !own) {
    warn(
      `A step before it hides the key of its updating stream, so it must trust that no two rows ever share [${key.join(', ')}]. If they do, deleting one deletes both.`,
    );
  } else if (mode === 'retract' && !own!.every((field) => key.includes(field))) {
    refuse(
      `Its input is an updating stream whose rows are named by [${own!.join(', ')}]. Under another key two rows could share one, and deleting one would delete both. Leave "key" out, or aggregate by that key first.`,
    );
  }
  if (merging && key.some((field) => merging.moving?.includes(field) ?? !merging.stable.includes(field))) {
    refuse(
      "Sessions grow and merge, and the rows that they replace are found by the window's key and windowStart. " +
        'Leave those fields as they are, and leave windowEnd out of the key.',
    );
  }
  return key;
}

/** What can go wrong with the table that any sink's updating input makes. */
export function checkUpdatingInput(
  { key, repeats, isFiltered }: Changelog,
  writesByKey: boolean,
  { report, warn }: { report: Report; warn: (sentence: string) => void },
): void {
  if (!writesByKey && key?.includes(OP_FIELD))
    report(
      ['input'],
      `It writes each row's kind in "${OP_FIELD}", which is also in its input's key. Rename that field in a map step.`,
    );
  if (repeats && (isFiltered || !key))
    warn(`Its rows may go stale: ${repeats}, and a step on the way keeps the new row from replacing the old one.`);
}

/** Whether a row that has merged into another would stay under this key, unless it is deleted. */
export function needsDeletions(key: readonly string[], { mode, merging }: Changelog): boolean {
  return mode === 'upsert' && merging !== undefined && key.some((field) => !merging.stable.includes(field));
}
