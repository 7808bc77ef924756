/** The kinds of value that options take. */
import * as z from 'zod';
import { messageOf } from '../../errors.js';
import { parseExpression } from '../../expression/syntax.js';
import { DURATION_PATTERN, parseDuration } from '../../time/duration.js';
import { timeZoneProblem } from '../../time/parse-time.js';
import type { Path } from '../job-error.js';

/** Text with a unit, such as `'250ms'`, `'3s'`, `'1m'`, `'2h'` or `'1d'`; or `0`. */
export type Duration = string | 0;

/** Refuses a value from inside a transform. `path` is below the value's own. */
export function refuse(context: z.RefinementCtx, message: string, path: Path = []): never {
  context.addIssue({ code: 'custom', message, path: [...path] });
  return z.NEVER;
}

/** A transform from a function that throws at a bad value. */
export function reading<In, Out>(read: (value: In) => Out): (value: In, context: z.RefinementCtx) => Out {
  return (value, context) => {
    try {
      return read(value);
    } catch (error) {
      return refuse(context, messageOf(error));
    }
  };
}

/** Text that is checked by a function which says what is wrong, in a clause. */
export function checkedText(problemOf: (text: string) => string | undefined): z.ZodString {
  return z
    .string()
    .max(200, { abort: true })
    .superRefine((text, context) => {
      const problem = problemOf(text);
      if (problem)
        refuse(context, `${problem[0]!.toUpperCase()}${problem.slice(1)}${/[.?]$/.test(problem) ? '' : '.'}`);
    });
}

// Any text or number gets as far as `parseDuration`, which knows best what to say about it.
const durationInput = z
  .union([z.string().max(100), z.number()], {
    error: ({ input }) =>
      `${input === undefined ? 'This is required, and must' : 'Must'} be a duration, such as 250ms, 3s, 1m, 2h or 1d.`,
  })
  .meta({ anyOf: [{ type: 'string', pattern: `${DURATION_PATTERN.source}|^off$` }, { const: 0 }] }) as z.ZodType<
  Duration,
  Duration
>;

function durationFrom(leastMs: number, duration: Duration): number {
  const ms = parseDuration(duration);
  if (ms < leastMs) throw new Error(leastMs > 0 ? 'Must be longer than 0.' : 'Must not be negative.');
  return ms;
}

export const signedDuration = durationInput.transform(reading(parseDuration));
export const duration = durationInput.transform(reading((value) => durationFrom(0, value)));
export const positiveDuration = durationInput.transform(reading((value) => durationFrom(1, value)));
/** Null for `off`. */
export const durationOrOff = durationInput.transform(
  reading((value) => (value === 'off' ? null : durationFrom(1, value))),
);

const BYTES_PER_UNIT = { k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };

export const byteSize = z.union([z.int().positive(), z.string().max(100)]).transform(
  reading((size) => {
    const [, amount, unit] = /^(\d+(?:\.\d+)?) ?(?:([kmg])i?)?b?$/i.exec(String(size)) ?? [];
    const bytes = Math.round(Number(amount) * (unit ? BYTES_PER_UNIT[unit.toLowerCase() as 'k' | 'm' | 'g'] : 1));
    if (!(bytes > 0)) throw new Error('Must be a size, such as 512KB, 128MB or 1GB.');
    return bytes;
  }),
);

export const text = z.string().min(1);
export const fieldName = z.string().min(1);
export const rate = z.number().positive().describe('The most records a second, for the whole source.');
export const zone = checkedText((name) => (name === 'UTC' ? undefined : timeZoneProblem(name)));

/** One name or a list, as a list. */
export const names = nameList(1);
export const namesOrNone = nameList(0);

function nameList(lengthMin: number): z.ZodType<string[], string | string[]> {
  return z.union([text, z.array(text).min(lengthMin)]).transform(
    reading((value) => {
      const list = [value].flat();
      const seen = new Set<string>();
      const repeated = list.find((name) => seen.size === seen.add(name).size);
      if (repeated !== undefined) throw new Error(`"${repeated}" is listed twice.`);
      return list;
    }),
  );
}

/** YAML reads `1` and `true` as what they are before they can be expressions. */
export const expression = z
  .union([z.string(), z.number(), z.boolean(), z.null()])
  .transform(reading((value) => parseExpression(String(value))));
