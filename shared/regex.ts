/**
 * Regular expressions whose cost is linear in the text. JavaScript's own backtrack, so one record could hold a job up
 * for hours. These are RE2's. Most jobs have none, and never load the library.
 */
import { createRequire } from 'node:module';
import type * as Re2 from 're2js';
import { quoted } from './batch/rejection.js';

/** Compiling, and then each character of a text, costs more the larger the pattern is with its counts written out. */
const PARTS_MAX = 20_000;
const COUNT_MAX = 1000;
/** A count, quoted text, an escape, a class, or any other character. */
const PART =
  /\{(\d+)(?:,(\d*))?\}|\\Q[^]*?(?:\\E|$)|\\[pPx]\{\w*\}|\\[^]|\[\^?\]?(?:\[:\^?\w+:\]|\\[^]?|[^\]\\])*(?:\]|$)|[^]/g;

/**
 * One search is linear, but it may look far past the match that it settles on, and the next search looks there again:
 * `a.*z|a` does so at each letter of `aaa…`. So all searches of one text together may read it only this many times.
 */
const PASSES_MAX = 256;
/** `indexOf` is native, and crosses about this many characters in the time that the matcher takes for one. */
const SKIPPED_PER_READ = 64;

let library: typeof Re2 | undefined;

function re2(): typeof Re2 {
  if (library) return library;
  const require = createRequire(import.meta.url);
  return (library = require('re2js') as typeof Re2);
}

export interface Match {
  start(): number;
  end(): number;
  /** Null for a group that took no part in the match. */
  group(index: number): string | null;
}

export class Regex {
  readonly #compiled: Re2.RE2JS;
  /** The index of each group, by its number as text and by its name. 0 is the whole match. */
  readonly groups: ReadonlyMap<string, number>;

  private constructor(compiled: Re2.RE2JS) {
    this.#compiled = compiled;
    const numbered = Array.from({ length: compiled.groupCount() + 1 }, (_, index) => [String(index), index] as const);
    this.groups = new Map([...Object.entries(compiled.namedGroups()), ...numbered]);
  }

  /** Returns what is wrong with the pattern, if it cannot be used. */
  static compile(pattern: string): Regex | string {
    const { RE2JS, RE2JSSyntaxException } = re2();
    const refusal = (reason: string): string => `the pattern ${quoted(pattern)} cannot be used: ${reason}`;
    if (partCount(pattern) > PARTS_MAX) return refusal('it is too large. Use + or * in place of large counts');
    try {
      return new Regex(RE2JS.compile(pattern, RE2JS.LOOKBEHINDS));
    } catch (error) {
      if (!(error instanceof RE2JSSyntaxException)) throw error;
      return refusal(reasonFor(error.getDescription(), error.getPattern() ?? ''));
    }
  }

  test(text: string): boolean {
    return this.#compiled.test(text);
  }

  first(text: string): Match | undefined {
    const matcher = this.#compiled.matcher(text);
    return matcher.find() ? matcher : undefined;
  }

  /** Throws if it would take more than linear time. */
  replaceAll(text: string, replacement: (match: Match) => string): string {
    const matcher = this.#compiled.matcher(
      text.length <= PASSES_MAX ? text : (new MeteredText(text) as unknown as string),
    );
    let result = '';
    let copied = 0;
    while (matcher.find()) {
      result += text.slice(copied, matcher.start()) + replacement(matcher);
      copied = matcher.end();
    }
    return result + text.slice(copied);
  }
}

/** The library would say so itself, but only after taking up to a second to compile a pattern that is too large. */
function partCount(pattern: string): number {
  const groupStarts: number[] = [];
  let total = 0;
  let latest = 0;
  for (const [part, least, most] of pattern.matchAll(PART)) {
    if (least !== undefined) {
      total += latest * Math.max(0, Math.min(Number(most || least), COUNT_MAX) - 1);
    } else if (part === ')') {
      latest = total - (groupStarts.pop() ?? 0);
    } else {
      if (part === '(') groupStarts.push(total);
      latest = part.startsWith('\\Q') ? part.length : 1;
      total += latest;
    }
  }
  return total;
}

function reasonFor(description: string, place: string): string {
  if (/^\(\?[=!]/.test(place))
    return 'a look-ahead cannot be matched in linear time. Put what you want in a group, or test twice and join the tests with &&';
  if (/^\\[1-9k]/.test(place))
    return 'a back-reference cannot be matched in linear time. Extract both groups, and compare them with ==';
  if (place === '\\u') return 'write a character as itself, or as in \\x{20AC}';
  if (description.includes('repeat count'))
    return `a count goes up to ${COUNT_MAX}, nested ones multiplied, unlike ${place}`;
  return place === '' ? description : `${description}, at ${quoted(place)}`;
}

/** Counts what the matcher reads, by the two methods that it reads with. */
class MeteredText extends String {
  readonly #text: string;
  #readsLeft: number;

  constructor(text: string) {
    super(text);
    this.#text = text;
    this.#readsLeft = text.length * PASSES_MAX;
  }

  override charCodeAt(index: number): number {
    if (--this.#readsLeft < 0) {
      throw new Error(
        `the pattern reads ${quoted(this.#text)} over again for each match. Narrow a part such as .* that runs on far past a match`,
      );
    }
    return this.#text.charCodeAt(index);
  }

  override indexOf(part: string, from = 0): number {
    const index = this.#text.indexOf(part, from);
    this.#readsLeft -= ((index < 0 ? this.length : index) - from) / SKIPPED_PER_READ;
    return index;
  }
}
