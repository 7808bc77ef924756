/** Turns an expression's text into a small tree. Whatever JavaScript has that is not listed here is refused. */
import {
  type CallExpression,
  type Expression as JsExpression,
  type AnyNode,
  parseExpressionAt,
  tokenizer,
  tokTypes,
} from 'acorn';
import { exact, toDouble } from '../batch/numeric.js';
import { quoted } from '../batch/rejection.js';
import { messageOf, StrandlineError } from '../errors.js';
import { suggest } from '../spelling.js';
import { TIME_PARTS } from '../time/reading.js';
import { callProblem, patternText, spellingProblem } from './arguments.js';
import { parameterAt, type ParameterType } from './built-in.js';
import { BUILT_INS } from './functions.js';
import { ARITHMETIC, ORDERINGS, type Tree } from './tree.js';

export type { Tree };

const LENGTH_MAX = 10_000;
const DEPTH_MAX = 200;

const WHOLE_LITERAL = /^(?:0|[1-9][\d_]*|0[box][\da-f_]+)n?$/i;

/** What people write out of habit, and the function that does it here. */
const HABITS = new Map(
  Object.entries({
    toLowerCase: 'lower',
    toUpperCase: 'upper',
    substring: 'slice',
    contains: 'includes',
    replaceAll: 'replace',
    String: 'text',
    toString: 'text',
    parseFloat: 'number',
    parseInt: 'number',
    parse: 'parseJson',
    toFixed: 'round',
    test: 'regexTest',
    matches: 'regexTest',
    regexp: 'regexTest',
    match: 'regexExtract',
    exec: 'regexExtract',
    dateFormat: 'formatTime',
    strftime: 'formatTime',
    dateTrunc: 'startOf',
    parseUrl: 'urlPart',
    ...Object.fromEntries(['getHours', 'getDay', ...Object.keys(TIME_PARTS)].map((name) => [name, 'timePart'])),
  }),
);

function badExpression(message: string): StrandlineError {
  return new StrandlineError('BAD_EXPRESSION', message, { fatal: true });
}

/** `problem` is a clause, such as a rejected record's reason is. */
function refuseIf(problem: string | undefined): void {
  if (problem)
    throw badExpression(`${problem[0]!.toUpperCase()}${problem.slice(1)}${/[.?…]$/.test(problem) ? '' : '.'}`);
}

export function parseExpression(text: string): Tree {
  return toTree(parseJavaScript(text), text, 1);
}

/** For `name(a, b)`, the name and the text of each argument. */
export function parseCall(text: string): { name: string; operands: string[] } | undefined {
  const node = parseJavaScript(text);
  if (node.type !== 'CallExpression' || node.callee.type !== 'Identifier') return undefined;
  return { name: node.callee.name, operands: node.arguments.map(({ start, end }) => text.slice(start, end)) };
}

export function fieldTree(name: string): Tree {
  return { type: 'field', name, text: name };
}

export function textTree(of: Tree): Tree {
  return { type: 'call', name: 'text', operands: [of], text: `text(${of.text})` };
}

/** In order of first use. */
export function fieldsOf(tree: Tree): string[] {
  if (tree.type === 'field') return [tree.name];
  return tree.type === 'literal' ? [] : [...new Set(tree.operands.flatMap(fieldsOf))];
}

function parseJavaScript(text: string): JsExpression {
  if (text.trim() === '') throw badExpression('The expression is empty.');
  if (text.length > LENGTH_MAX)
    throw badExpression(`The expression is longer than the limit of ${LENGTH_MAX} characters.`);
  const options = { ecmaVersion: 2022, preserveParens: true } as const;
  let position: number;
  try {
    const node = parseExpressionAt(text, 0, options);
    const next = tokenizer(text.slice(node.end), options).getToken();
    if (next.type === tokTypes.eof) return node;
    position = node.end + next.start;
  } catch (error) {
    if (/stack/i.test(messageOf(error))) throw tooDeep();
    if (/regular expression/.test(messageOf(error))) refuseIf(messageOf(error).replace(/ \(\d+:\d+\)$/, ''));
    position = (error as { pos: number }).pos;
  }
  const rest = text.slice(position).trim();
  if (rest === '') {
    const cut = text.includes('(')
      ? ' Inside { }, YAML ends a value at a comma: put the whole expression in quotes.'
      : '';
    throw badExpression(`${quoted(text)} ends too soon.${cut}`);
  }
  const fix = /\b(and|or|not)\b/i.test(text)
    ? 'Write &&, || and ! for and, or and not.'
    : 'Put text in quotes, and reach a field with an unusual name as field("Unit Price").';
  throw badExpression(`The expression cannot be read from ${quoted(rest)} on. ${fix}`);
}

function tooDeep(): StrandlineError {
  return badExpression(`The expression is nested deeper than the limit of ${DEPTH_MAX}. Split it over two steps.`);
}

/** `parameter` is the one that the node's value is given to, if any. */
function toTree(node: AnyNode, source: string, depth: number, parameter?: ParameterType): Tree {
  if (depth > DEPTH_MAX) throw tooDeep();
  refuseIf(spellingProblem(node, parameter));
  const text = source.slice(node.start, node.end);
  const argument = (inner: AnyNode, of?: ParameterType): Tree => toTree(inner, source, depth + 1, of);
  const child = (inner: AnyNode): Tree => argument(inner);
  const outcome = (inner: AnyNode): Tree => argument(inner, parameter);
  const literal = (value: string): Tree => ({ type: 'literal', value, text: value });

  switch (node.type) {
    case 'ParenthesizedExpression':
    case 'ChainExpression':
      return outcome(node.expression);
    case 'Literal':
      if (node.regex) return { type: 'literal', value: patternText(node.regex), text };
      if (WHOLE_LITERAL.test(text)) return wholeLiteral(text);
      return { type: 'literal', value: node.value as string | number | boolean | null, text };
    case 'Identifier':
      return node.name === 'undefined'
        ? { type: 'literal', value: null, text }
        : { type: 'field', name: node.name, text };
    case 'MemberExpression': {
      const path = pathOf(node);
      if (path !== undefined) return { type: 'field', name: path, text, isMember: true };
      const { property } = node;
      const name = !node.computed && property.type === 'Identifier' ? literal(property.name) : child(property);
      return { type: 'member', operands: [child(node.object), name], text };
    }
    case 'UnaryExpression':
      if (node.operator !== '!' && node.operator !== '-' && node.operator !== '+') break;
      return {
        type: ({ '!': 'not', '-': 'minus', '+': 'plus' } as const)[node.operator],
        operands: [child(node.argument)],
        text,
      };
    case 'BinaryExpression': {
      const { operator } = node;
      const operands: [Tree, Tree] = [child(node.left), child(node.right)];
      if (isOneOf(operator, ARITHMETIC)) return checkAddition({ type: 'arithmetic', operator, operands, text });
      if (isOneOf(operator, ORDERINGS)) return { type: 'order', operator, operands, text };
      if (operator === '==' || operator === '===') return { type: 'equal', operands, text };
      if (operator === '!=' || operator === '!==') return { type: 'unequal', operands, text };
      if (operator === 'in') throw badExpression('There is no "in" operator. Write includes(["a", "b"], x).');
      break;
    }
    case 'LogicalExpression':
      return { type: node.operator, operands: [child(node.left), outcome(node.right)], text };
    case 'ConditionalExpression':
      return { type: 'choice', operands: [child(node.test), outcome(node.consequent), outcome(node.alternate)], text };
    case 'TemplateLiteral': {
      if (node.expressions.length === 0 && typeof parameter === 'object')
        return { type: 'literal', value: node.quasis[0]!.value.cooked!, text };
      const operands = node.quasis.flatMap((quasi, index) => [
        literal(quasi.value.cooked!),
        ...node.expressions.slice(index, index + 1).map(child),
      ]);
      return { type: 'template', operands, text };
    }
    case 'ArrayExpression':
      if (node.elements.includes(null)) break;
      return { type: 'list', operands: node.elements.map((element) => child(element!)), text };
    case 'CallExpression':
      return toCall(node, text, argument);
    case 'AssignmentExpression':
      throw badExpression(`${quoted(text)} assigns. To compare, write ==.`);
    default:
      break;
  }
  throw badExpression(
    `${quoted(text)} is not allowed: an expression has only fields, literals, arithmetic, comparisons, && || ! ?? ?: and built-in functions.`,
  );
}

/** A chain of plain names, `user.id`, is one field: a record may have it under exactly that name, as a window's result does. */
function pathOf(node: AnyNode): string | undefined {
  const names: string[] = [];
  for (; node.type === 'MemberExpression' && !node.computed && node.property.type === 'Identifier'; node = node.object)
    names.push(node.property.name);
  if (names.length > DEPTH_MAX) throw tooDeep();
  return node.type === 'Identifier' && node.name !== 'undefined'
    ? [node.name, ...names.reverse()].join('.')
    : undefined;
}

function wholeLiteral(text: string): Tree {
  const whole = exact(BigInt(text.replace(/[_n]/g, '')));
  const literal = { type: 'literal', value: toDouble(whole), text } as const;
  return typeof whole === 'number' ? literal : { ...literal, digits: String(whole.units) };
}

/** `first + " " + last` would reject every record, so it is refused at once. */
function checkAddition(tree: Tree & { type: 'arithmetic' }): Tree {
  const joinsText = tree.operands.some(
    (operand) => operand.type === 'literal' && typeof operand.value === 'string' && !/\d/.test(operand.value),
  );
  if (tree.operator === '+' && joinsText)
    throw badExpression('+ always adds numbers. To join text, write a template: `${a} ${b}`.');
  return tree;
}

function toCall(node: CallExpression, text: string, argument: (node: AnyNode, of?: ParameterType) => Tree): Tree {
  const { callee } = node;
  if (callee.type !== 'Identifier') {
    const method =
      callee.type === 'MemberExpression' && callee.property.type === 'Identifier' ? callee.property.name : '';
    throw badExpression(
      `${quoted(text)} calls a method, and there are only functions, such as lower(x). ${suggestFunction(method)}`,
    );
  }
  const { length } = node.arguments;
  if (callee.name === 'field') {
    const [name] = node.arguments.map((each) => argument(each));
    if (length === 1 && name?.type === 'literal' && typeof name.value === 'string') return fieldTree(name.value);
    throw badExpression('field() takes one name in quotes, as in field("Unit Price").');
  }
  const builtIn = BUILT_INS.get(callee.name);
  if (!builtIn) throw badExpression(`There is no function ${quoted(callee.name)}. ${suggestFunction(callee.name)}`);
  const least = builtIn.required ?? builtIn.parameters.length;
  const most = builtIn.variadic ? Infinity : builtIn.parameters.length;
  if (length < least || length > most) {
    const wanted =
      least === most
        ? least
        : `${least} ${most > least + 1 && !builtIn.variadic ? 'to' : 'or'} ${builtIn.variadic ? 'more' : most}`;
    throw badExpression(`${callee.name}() takes ${wanted} argument${wanted === 1 ? '' : 's'}, not ${length}.`);
  }
  const operands = node.arguments.map((each, index) => argument(each, parameterAt(builtIn, index)));
  refuseIf(callProblem(builtIn, operands));
  return { type: 'call', name: callee.name, operands, text };
}

function suggestFunction(name: string): string {
  return suggest(HABITS.get(name) ?? name, ['field', ...BUILT_INS.keys()], 'functions');
}

function isOneOf<T extends string>(value: string, list: readonly T[]): value is T {
  return (list as readonly string[]).includes(value);
}
