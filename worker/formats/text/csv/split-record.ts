/** Splits any CSV record into cells. The scanner takes the usual lines first; this says what all of them mean. */

/** `open`: the text ends inside quotes. `broken`: a closing quote is followed by more text. */
export type Split = string[] | 'open' | 'broken';

/** Spaces around a cell go, and those inside its quotes stay. A quote in the middle of a cell is just a character. */
export function splitRecord(text: string, delimiter: string): Split {
  const cells: string[] = [];
  for (let at = 0; at <= text.length;) {
    let end = cellEnd(text, delimiter, at);
    const cell = text.slice(at, end).trim();
    if (cell.startsWith('"')) {
      const open = text.indexOf('"', at);
      const close = closingQuote(text, open + 1);
      if (close < 0) return 'open';
      end = cellEnd(text, delimiter, close + 1);
      if (text.slice(close + 1, end).trim() !== '') return 'broken';
      cells.push(text.slice(open + 1, close).replaceAll('""', '"'));
    } else {
      cells.push(cell);
    }
    at = end + delimiter.length;
  }
  return cells;
}

function cellEnd(text: string, delimiter: string, from: number): number {
  const end = text.indexOf(delimiter, from);
  return end < 0 ? text.length : end;
}

function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

/** How many cells there are, without the empty ones at the end. */
export function filledWidth(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}
