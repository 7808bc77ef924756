/** Testing, extracting and replacing by a regular expression. */
import { quoted } from '../batch/rejection.js';
import { Regex } from '../regex.js';
import { suggest } from '../spelling.js';
import { BOOLEAN, UNDECLARED_TEXT } from '../types/field-type.js';
import type { BuiltIn } from './built-in.js';
import { setting } from './setting.js';

/** Plain text, and between it the groups, each by its number or name. */
type Replacement = (string | { group: string })[];

export const REGEX = setting((pattern) => Regex.compile(pattern));
export const REPLACEMENT = setting(readReplacement);

function readReplacement(text: string): Replacement | string {
  const pieces: Replacement = [];
  for (const [token, number, name] of text.matchAll(/\$(?:(\d+)|<(\w+)>|[$&])?|[^$]+/g)) {
    if (token === '$')
      return `the replacement ${quoted(text)} has a $ that names no group. Write $1 or $<name> for a group, and $$ for a dollar sign`;
    const group = token === '$&' ? '0' : (number ?? name);
    pieces.push(group !== undefined ? { group } : token === '$$' ? '$' : token);
  }
  return pieces;
}

function groupIndex({ groups }: Regex, group: string): number {
  const index = groups.get(group);
  if (index !== undefined) return index;
  const known = [...groups.keys()];
  const hint = /^\d+$/.test(group) ? `The groups are: ${known.join(', ')}.` : suggest(group, known, 'groups');
  throw new Error(`the pattern has no group ${quoted(group)}. ${hint}`);
}

function extract(text: string, regex: Regex, group = '0'): string | null {
  const index = groupIndex(regex, group);
  return regex.first(text)?.group(index) ?? null;
}

function replace(text: string, regex: Regex, replacement: Replacement): string {
  const pieces = replacement.map((piece) => (typeof piece === 'string' ? piece : groupIndex(regex, piece.group)));
  return regex.replaceAll(text, (match) => {
    let result = '';
    for (const piece of pieces) result += typeof piece === 'string' ? piece : (match.group(piece) ?? '');
    return result;
  });
}

export const REGEX_FUNCTIONS: Record<string, BuiltIn> = {
  regexTest: { parameters: ['text', REGEX], returns: BOOLEAN, call: (text: string, regex: Regex) => regex.test(text) },
  regexExtract: {
    parameters: ['text', REGEX, 'text'],
    required: 2,
    triedOn: '',
    returns: UNDECLARED_TEXT,
    call: extract,
  },
  regexReplace: { parameters: ['text', REGEX, REPLACEMENT], triedOn: '', returns: UNDECLARED_TEXT, call: replace },
};
