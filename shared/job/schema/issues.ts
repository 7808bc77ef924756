/** Checks a value against a schema, and says what is wrong in the words of someone who writes jobs. */
import type * as z from 'zod';
import { quoted } from '../../batch/rejection.js';
import { suggest } from '../../spelling.js';
import type { Path, Report } from '../job-error.js';
import { CODE_OPTIONS, CODE_TYPES } from './code.js';

const KINDS: Partial<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping of options',
  record: 'a mapping',
  null: 'null',
};

/** Words that are taken for an option by their sense, where the nearest spelling would mislead. */
const MEANT = new Map([
  ['slide', 'step'],
  ['step', 'slide'],
  ['select', 'set'],
]);

/** Undefined if anything was reported. */
export function check<T>(schema: z.ZodType<T>, value: unknown, report: Report): T | undefined {
  const result = schema.safeParse(value, { error: wording });
  for (const issue of result.error?.issues ?? []) reportIssue(issue, [], report);
  return result.data;
}

/** For a value that must be one of a few words. `plural` is what they are. */
function notOneOf(value: unknown, choices: readonly string[], plural: string): string {
  if (value === undefined) return `This is required. ${suggest('', choices, plural)}`;
  if (typeof value !== 'string') return `Must be one of: ${choices.join(', ')}.`;
  return `${quoted(value)} is unknown. ${suggest(value, choices, plural)}`;
}

function reportIssue(issue: z.core.$ZodIssue, base: Path, report: Report): void {
  const path = [...base, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    const known = issue.message.split(' ').filter((option) => option !== '' && !CODE_OPTIONS.has(option));
    for (const key of issue.keys) {
      const meant = known.find((option) => option === MEANT.get(key)) ?? key;
      report([...path, key], `There is no option ${quoted(key)} here. ${suggest(meant, known, 'options')}`);
    }
    return;
  }
  // Of a union's choices, the one of the right kind knows what is wrong.
  const fitting = issue.code === 'invalid_union' ? issue.errors.find((issues) => !issues.some(isWrongKind)) : undefined;
  if (fitting) for (const inner of fitting) reportIssue(inner, path, report);
  else report(path, issue.message);
}

function isWrongKind(issue: z.core.$ZodIssue): boolean {
  return issue.path.length === 0 && (issue.code === 'invalid_type' || issue.code === 'invalid_value');
}

/** Values are described by their kind, not shown: one of them may be a password. */
function wording(issue: z.core.$ZodRawIssue): string | undefined {
  const { input } = issue;
  switch (issue.code) {
    case 'unrecognized_keys':
      // One issue stands for several keys, so it carries the valid ones to `reportIssue`.
      return Object.keys((issue.inst as z.ZodObject).shape).join(' ');
    case 'invalid_type':
      return mustBe([KINDS[issue.expected] ?? issue.expected], input);
    case 'invalid_value':
      return notOneOf(input, issue.values.map(String), 'choices');
    case 'invalid_union':
      if (issue.discriminator)
        return notOneOf((input as Record<string, unknown>)[issue.discriminator], typesOf(issue.inst), 'types');
      return mustBe(issue.errors.flat().filter(isWrongKind).flatMap(kindsWanted), input);
    case 'too_small':
      if (issue.origin === 'string' || issue.origin === 'array')
        return issue.minimum === 1 ? 'Must not be empty.' : undefined;
      return `Must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}.`;
    case 'too_big':
      return `The limit is ${issue.maximum}${issue.origin === 'string' ? ' characters' : issue.origin === 'array' ? ' entries' : ''}.`;
    case 'invalid_key':
      return 'A name must not be empty.';
    default:
      return undefined;
  }
}

function typesOf(union: unknown): string[] {
  const choices = (union as z.ZodDiscriminatedUnion<z.ZodObject[]>).options;
  return choices
    .flatMap((choice) => [...(choice._zod.propValues?.type ?? [])].map(String))
    .filter((type) => !CODE_TYPES.has(type));
}

function kindsWanted(issue: z.core.$ZodIssue): string[] {
  if (issue.code === 'invalid_value') return issue.values.map(String);
  return issue.code === 'invalid_type' ? [KINDS[issue.expected] ?? issue.expected] : [];
}

function mustBe(kinds: string[], value: unknown): string {
  const wanted = kinds.join(' or ');
  if (value === undefined) return `This is required, and must be ${wanted}.`;
  if (value === null) return `This is empty, and must be ${wanted}.`;
  const found = Array.isArray(value)
    ? 'a list'
    : typeof value === 'object'
      ? 'a mapping'
      : typeof value === 'string'
        ? 'text'
        : typeof value === 'number' && kinds.includes('text')
          ? 'a number'
          : quoted(value);
  const needsQuotes = kinds.includes('text') && typeof value !== 'object';
  return `Must be ${wanted}, not ${found}.${needsQuotes ? ' Put it in quotes.' : ''}`;
}
