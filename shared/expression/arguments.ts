/** Checks, with the job, the arguments that it spells out. */
import type { AnyNode, Literal } from 'acorn';
import { quoted } from '../batch/rejection.js';
import { messageOf } from '../errors.js';
import { type BuiltIn, parameterAt, type ParameterType } from './built-in.js';
import { REGEX, REPLACEMENT } from './regex-functions.js';
import type { Tree } from './tree.js';
import { toText } from './values.js';

/** Undefined unless it is a literal other than null. */
export function constantText(tree: Tree): string | undefined {
  return tree.type === 'literal' && tree.value !== null ? (tree.digits ?? toText(tree.value)) : undefined;
}

/** What is wrong with a call, whatever the record. */
export function callProblem(builtIn: BuiltIn, operands: readonly Tree[]): string | undefined {
  try {
    const values = operands.map((operand, index) => {
      const parameter = parameterAt(builtIn, index);
      if (typeof parameter === 'string') return constantText(operand);
      const read = spelledOutcomes(operand).map(parameter.read);
      return operand.type === 'literal' ? read[0] : undefined;
    });
    const rest = values.slice(1);
    if (builtIn.triedOn !== undefined && !rest.includes(undefined))
      builtIn.call(...([builtIn.triedOn, ...rest] as never[]));
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** The literals that it may give, as `zone ?? "Europe/Berlin"` gives one. */
function spelledOutcomes(tree: Tree): string[] {
  if (tree.type === 'choice' || tree.type === '??' || tree.type === '||')
    return tree.operands.slice(-2).flatMap(spelledOutcomes);
  const text = constantText(tree);
  return text === undefined ? [] : [text];
}

/** What is wrong with how a literal or a template is written, given the parameter that it is for. */
export function spellingProblem(node: AnyNode, parameter: ParameterType | undefined): string | undefined {
  if (node.type === 'Literal' && node.regex) {
    if (parameter !== REGEX)
      return `${quoted(node.raw)} is not allowed here: a regular expression is the pattern of regexTest(), regexExtract() or regexReplace()`;
    const flag = /[^gimsu]/.exec(node.regex.flags)?.[0];
    return flag && `a pattern cannot have the flag ${flag}. The flags are i, m and s`;
  }
  const written =
    node.type === 'Literal'
      ? [node.raw!]
      : node.type === 'TemplateLiteral'
        ? node.quasis.map(({ value }) => value.raw)
        : [];
  const escapes = written.flatMap((raw) => raw.match(/\\[^]/g) ?? []);
  if (parameter === REPLACEMENT) {
    const group = escapes.find((escape) => /[1-9]/.test(escape));
    return group && `a replacement names a group as $${group[1]}, not as ${group}`;
  }
  // In quotes, "\d+" is the letter d, and would match the wrong text in silence.
  const lost = parameter === REGEX ? escapes.find((escape) => !/^\\[\\"'`/nrtfvux\n]/.test(escape)) : undefined;
  return (
    lost &&
    `in quotes, ${lost} loses its backslash. Write the pattern between slashes, as in /${lost}/, or write \\${lost}`
  );
}

/** `/a/i` as the text `(?i)a`. The flags `g` and `u` ask for what is done anyway. */
export function patternText({ pattern, flags }: NonNullable<Literal['regex']>): string {
  const modes = flags.replace(/[gu]/g, '');
  return modes === '' ? pattern : `(?${modes})${pattern}`;
}
