/** Splits any CSV record into cells. The scanner takes the usual lines first; this says what all of them mean. */

/** `open`: the text ends inside quotes, or with an escape. `broken`: a closing quote is followed by more text. */
export type Split = string[] | 'open' | 'broken';

export interface Dialect {
  delimiter: string;
  /** Undefined if quotes are text like any other. */
  quote: string | undefined;
  escape?: string | undefined;
  /** The cells that mean null, unless they are quoted. */
  nulls?: readonly string[] | undefined;
}

/** As MySQL and Postgres write them. Any other character after an escape stands for itself. */
const ESCAPED: Record<string, string | undefined> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f', v: '\v', 0: '\0' };

/**
 * Spaces around a cell go, and those inside its quotes stay. A quote in the middle of a cell is just a character.
 * `nullCells` gets the index of each cell that is one of the dialect's `nulls`.
 */
export function splitRecord(text: string, dialect: Dialect, nullCells?: Set<number>): Split {
  const { delimiter, quote, escape, nulls } = dialect;
  if (isEscaped(text, text.length, escape)) return 'open';
  const cells: string[] = [];
  for (let at = 0; at <= text.length;) {
    let end = find(text, delimiter, at, escape);
    const cell = text.slice(at, end).trim();
    if (quote && cell.startsWith(quote)) {
      const open = text.indexOf(quote, at);
      const close = closingQuote(text, open + 1, quote, escape);
      if (close === text.length) return 'open';
      end = find(text, delimiter, close + 1, escape);
      if (text.slice(close + 1, end).trim() !== '') return 'broken';
      const inside = text.slice(open + 1, close);
      cells.push(escape ? unescaped(inside, escape, quote) : inside.replaceAll(quote + quote, quote));
    } else {
      if (nulls?.includes(cell)) nullCells?.add(cells.length);
      cells.push(escape ? unescaped(trimmedKeepingEscapes(text.slice(at, end), escape), escape) : cell);
    }
    at = end + delimiter.length;
  }
  return cells;
}

export function isEscaped(text: string, at: number, escape: string | undefined): boolean {
  if (escape === undefined) return false;
  let first = at;
  while (text[first - 1] === escape) first--;
  return (at - first) % 2 === 1;
}

/** The next such character that is not escaped, or the end of the text. */
function find(text: string, character: string, from: number, escape: string | undefined): number {
  let at = text.indexOf(character, from);
  while (at >= 0 && isEscaped(text, at, escape)) at = text.indexOf(character, at + 1);
  return at < 0 ? text.length : at;
}

function closingQuote(text: string, from: number, quote: string, escape: string | undefined): number {
  let at = find(text, quote, from, escape);
  while (text[at + 1] === quote) at = find(text, quote, at + 2, escape);
  return at;
}

function trimmedKeepingEscapes(cell: string, escape: string): string {
  const { length } = cell.trimEnd();
  return cell.slice(0, isEscaped(cell, length, escape) ? length + 1 : length).trimStart();
}

/** Within quotes, a `quote` that is not escaped is the first of two. */
function unescaped(cell: string, escape: string, quote?: string): string {
  let text = '';
  for (let at = 0; at < cell.length; at++) {
    const character = cell[at]!;
    if (character === escape || character === quote) at++;
    text += character === escape ? (ESCAPED[cell[at]!] ?? cell[at]) : character;
  }
  return text;
}

/** How many cells there are, without the empty ones at the end. */
export function filledWidth(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}
