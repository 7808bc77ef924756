/** Which texts spell numbers. Where a mark could be a decimal mark or group thousands, nothing is guessed. */
import type { Notation } from './column.js';
import { type Numeric, parseExact, SAFE_MAX } from './numeric.js';
import { quoted } from './rejection.js';

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const GROUPED_WITH_POINT = /^[+-]?[1-9]\d{0,2}([,'’\s])\d{3}(?:\1\d{3})*(?:\.\d+)?$/;
const GROUPED_WITH_COMMA = /^[+-]?[1-9]\d{0,2}([.'’\s])\d{3}(?:\1\d{3})*(?:,\d+)?$/;
/** `1,234` and `1.234`: a thousand and more, or one and a bit. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const NULL_MARKER = /^(NA|N\/A|NULL|\\N)$/;

function finite(text: string): number | undefined {
  const value = Number(text);
  return Number.isFinite(value) ? value : undefined;
}

function withPoint(text: string): number | undefined {
  if (PLAIN.test(text)) return finite(text);
  return GROUPED_WITH_POINT.test(text) ? finite(text.replace(/[,'’\s]/g, '')) : undefined;
}

function withComma(text: string): number | undefined {
  const plain = text.replace(',', '.');
  if (!text.includes('.') && PLAIN.test(plain)) return finite(plain);
  return GROUPED_WITH_COMMA.test(text) ? finite(text.replace(/[.'’\s]/g, '').replace(',', '.')) : undefined;
}

/** The number that the text spells, or undefined if it spells none, or could spell two. */
export function spelledNumber(spelling: string, notation?: Notation): number | undefined {
  const text = spelling.trim().replace('\u2212', '-');
  switch (notation) {
    case undefined:
      return PLAIN.test(text) ? finite(text) : undefined;
    case 'point':
      return withPoint(text);
    case 'comma':
      return withComma(text);
    case 'assumed point':
      return EITHER.test(text) && text.includes(',') ? undefined : withPoint(text);
    case 'likely point':
      return EITHER.test(text) && text.includes(',') ? undefined : (withPoint(text) ?? withComma(text));
    case 'likely comma':
      return EITHER.test(text) && text.includes('.') ? undefined : (withComma(text) ?? withPoint(text));
  }
}

/** As `spelledNumber`, but a whole number keeps all its digits. */
export function spelledNumeric(spelling: string, notation?: Notation): Numeric | undefined {
  const number = spelledNumber(spelling, notation);
  if (number === undefined || Math.abs(number) <= SAFE_MAX) return number;
  const digits = spelling.replace('\u2212', '-').replace(/[.,'’\s]/g, '');
  // If one of those marks began a fraction, the digits spell another number.
  return /^[+-]?\d+$/.test(digits) && Number(digits) === number ? parseExact(digits) : number;
}

/** The decimal mark that the text shows beyond doubt, if it is a number with one. */
export function decimalMarkOf(text: string): 'point' | 'comma' | undefined {
  const [isPoint, isComma] = [withPoint(text) !== undefined, withComma(text) !== undefined];
  return isPoint === isComma ? undefined : isPoint ? 'point' : 'comma';
}

/** The reason for a value that is no number. `what` names it. */
export function notANumber(what: string, value: unknown, notation: Notation | undefined): string {
  const said = `${what} is ${quoted(value)}, which`;
  const text = typeof value === 'string' && notation ? value.trim() : '';
  if (EITHER.test(text)) {
    return `${said} is ambiguous: its mark may group thousands or start the decimals; set format.decimal to "." or ","`;
  }
  if (NULL_MARKER.test(text)) return `${said} is not a number; if it stands for no value, list it in format.nulls`;
  const mark = decimalMarkOf(text);
  return `${said} is not a number${mark ? ` unless format.decimal is "${mark === 'point' ? '.' : ','}"` : ''}`;
}
