/** `JSON.parse`, except that a whole number too large for a double keeps its digits, as text. */
import { messageOf } from '../../../../shared/errors.js';

/** Anything deeper could overflow the stack of the code that sends, stores or writes it. */
const DEPTH_MAX = 200;

const MAY_BE_TOO_LARGE = /\d{17}|9\d{15}/;
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const STRING_OR_NUMBER = new RegExp(`${STRING.source}|-?\\d[\\d.eE+-]*`, 'g');

export function mayHoldLargeNumber(text: string): boolean {
  return MAY_BE_TOO_LARGE.test(text);
}

export function parseJson(text: string): unknown {
  // The text as it stands decides what is valid: quotes could mend a number that is not.
  const value: unknown = JSON.parse(text);
  if (!mayHoldLargeNumber(text)) return value;
  const exact = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token,
  );
  return exact.length === text.length ? value : JSON.parse(exact);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** `text` is the value's JSON, and if it is short, spares the search. */
export function isTooDeep(value: unknown, text: string): boolean {
  return text.length > 2 * DEPTH_MAX && reachesBelow(value, DEPTH_MAX);
}

function reachesBelow(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => reachesBelow(inner, levels - 1));
}

/** The record, or why the text is none. */
export function parseRecord(text: string): Record<string, unknown> | string {
  try {
    const value = parseJson(text);
    if (!isRecord(value)) return 'the line is JSON, but not an object';
    return isTooDeep(value, text) ? `the line is nested more than ${DEPTH_MAX} deep` : value;
  } catch (error) {
    if (/^\s*[{[]/.test(text)) return `the line is not valid JSON: ${messageOf(error)}`;
    return 'the line is not JSON; if the input is CSV or plain text, say so in format.type';
  }
}
