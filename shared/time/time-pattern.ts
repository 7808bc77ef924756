/** Patterns such as `dd.MM.yyyy HH:mm`, with the letters of `java.time`. */
import { OFFSET_PATTERN, type TimeParts } from './civil.js';

type Part = 'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'fraction' | 'half' | 'offset' | 'weekday';

const PART_OF_LETTER: Record<string, Part | undefined> = {
  y: 'year',
  u: 'year',
  M: 'month',
  d: 'day',
  H: 'hour',
  h: 'hour',
  m: 'minute',
  s: 'second',
  S: 'fraction',
  a: 'half',
  X: 'offset',
  x: 'offset',
  Z: 'offset',
  z: 'offset',
  E: 'weekday',
};

/** Letters from other libraries' patterns, which mean something else in `java.time`. */
export const MEANT_LETTER: Record<string, string | undefined> = { Y: 'y', D: 'd', A: 'a', f: 'S' };

const TOKEN = /'((?:[^']|'')*)'|([a-zA-Z])\2*|\s+|[^]/g;
const EXAMPLE = 'such as dd.MM.yyyy HH:mm:ss';

/** Undefined if the text does not fit. */
export type PatternReader = (text: string) => TimeParts | undefined;

/** A run of one `letter`, or else text that stands for itself, without its quotes. */
export interface PatternToken {
  text: string;
  letter?: string;
}

/** Returns the tokens, or what is wrong with the pattern. */
export function patternTokens(pattern: string): PatternToken[] | string {
  if (/%[a-zA-Z]/.test(pattern)) return `patterns are written with letters, ${EXAMPLE}, not with %`;
  const tokens: PatternToken[] = [];
  for (const [token, literal, letter] of pattern.matchAll(TOKEN)) {
    if (token === "'") return 'a quote in the pattern is never closed';
    if (letter !== undefined && token !== 'T') tokens.push({ text: token, letter });
    else tokens.push({ text: literal === '' ? "'" : (literal?.replaceAll("''", "'") ?? token) });
  }
  return tokens;
}

/** Returns the reader, or what is wrong with the pattern. */
export function compileTimePattern(pattern: string): PatternReader | string {
  const tokens = patternTokens(pattern);
  if (typeof tokens === 'string') return tokens;
  const parts = new Set<Part>();
  let source = '';
  for (const [index, { text: token, letter }] of tokens.entries()) {
    // Writers differ on the space before AM, PM and an offset.
    if (token === ' ' && /[aXxZz]/.test(tokens[index + 1]?.letter ?? '')) {
      source += '\\s*';
      continue;
    }
    if (letter === undefined) {
      source += literalSource(token);
      continue;
    }
    const part = PART_OF_LETTER[letter];
    if (!part) return unknownLetter(token);
    if (parts.has(part)) return `the pattern gives the ${part} twice (MM is the month, and mm the minute)`;
    parts.add(part);
    const touchesDigits = [tokens[index - 1], tokens[index + 1]].some((next) => /[yuMdHhmsS]/.test(next?.letter ?? ''));
    const group = `(?<${part}>${partSource(part, token.length, touchesDigits)})`;
    source += letter === 'z' ? `(?:${group}|(?<zoneName>[a-z]{3,5}))` : group;
  }
  const slip = likelySlip(tokens);
  if (slip) return slip;
  const missing = (['month', 'day'] as const).find((part) => !parts.has(part));
  if (missing) return `the pattern has no ${missing}; it needs a date, ${EXAMPLE}`;
  const expression = new RegExp(`^${source}$`, 'i');
  // A clock that is kept as a number has lost its zeros: 5 is 00:05.
  const clockDigits = /[^yuMdH](Hmm(?:ss)?)$/.exec(pattern)?.[1]!.length;
  if (!clockDigits) return (text) => expression.exec(text)?.groups;
  return (text) => expression.exec(text.replace(/(?<!\d)\d+$/, (clock) => clock.padStart(clockDigits, '0')))?.groups;
}

function unknownLetter(token: string): string {
  const meant = MEANT_LETTER[token[0]!];
  if (meant) return `"${token}" is not part of a pattern; write ${meant.repeat(token.length)}`;
  return `"${token}" is not part of a pattern. Use auto, millis, seconds, micros, nanos or a pattern ${EXAMPLE}, with other letters in 'quotes'`;
}

function literalSource(text: string): string {
  return text.replace(/[^\w\s]/g, '\\$&').replace(/\s+/g, '\\s+');
}

/** A leading zero may be left out, unless the digits of two parts touch. */
function partSource(part: Part, letters: number, touchesDigits: boolean): string {
  if (part === 'year') return letters === 2 ? '\\d\\d' : '\\d{4}';
  if (part === 'fraction') return touchesDigits ? `\\d{${letters}}` : '\\d{1,9}';
  if (part === 'half') return '[ap]\\.?m\\.?';
  if (part === 'offset') return OFFSET_PATTERN;
  if (part === 'weekday' || (part === 'month' && letters > 2)) return '[a-z]{3,9}';
  return touchesDigits && letters > 1 ? '\\d\\d' : '\\d\\d?';
}

/** `yyyy-mm-dd HH:MM` is a valid pattern, and reads some times without complaint, all of them wrongly. */
export function likelySlip(tokens: readonly PatternToken[]): string | undefined {
  const letters = tokens.map(({ letter }) => letter ?? '').join('');
  if (/(?<![Hh])m/.test(letters) && /[yud]m|m[yud]/.test(letters))
    return 'the pattern has the minute among the parts of the date, which is likely a slip: MM is the month, and mm the minute';
  if (/mS/.test(letters) && !letters.includes('s'))
    return 'the pattern has a fraction but no second, which is likely a slip: ss is the second, and SSS its fraction';
  if (letters.includes('h') && !letters.includes('a'))
    return 'hh is the hour from 1 to 12 and needs "a" for AM or PM; HH is the hour from 0 to 23';
  return undefined;
}
