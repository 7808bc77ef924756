/** Arguments that say how a function works, such as a pattern or a zone, and that are slow to read. */
import { quoted } from '../batch/rejection.js';
import { suggest } from '../spelling.js';

const TEXT_LENGTH_MAX = 10_000;

/** One that the job spells out is read once, and checked with the job. One from a record is read as it comes. */
export interface Setting<T = unknown> {
  /** Throws if the text is no such setting. */
  read: (text: string) => T;
}

/** `read` gives the setting, or what is wrong with the text. It is not asked again about the last `keptMax` texts. */
export function setting<T extends object>(read: (text: string) => T | string, keptMax = 100): Setting<T> {
  const outcomes = new Map<string, T | Error>();
  const learn = (text: string): T | Error => {
    if (text.length > TEXT_LENGTH_MAX)
      return new Error(`${quoted(text)} is longer than the limit of ${TEXT_LENGTH_MAX} characters`);
    const found = read(text);
    const outcome = typeof found === 'string' ? new Error(found) : found;
    if (outcomes.size >= keptMax) outcomes.delete(outcomes.keys().next().value!);
    outcomes.set(text, outcome);
    return outcome;
  };
  return {
    read(text) {
      const outcome = outcomes.get(text) ?? learn(text);
      if (outcome instanceof Error) throw outcome;
      return outcome;
    },
  };
}

/** One of a table's names. `one` and `many` say what they are: "a part of a URL" and "parts". */
export function choice<T extends object>(table: Record<string, T>, one: string, many: string): Setting<T> {
  return setting((name) =>
    Object.hasOwn(table, name)
      ? table[name]!
      : `${quoted(name)} is not ${one}. ${suggest(name, Object.keys(table), many)}`,
  );
}
