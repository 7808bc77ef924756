/** Matches a header's spellings to the job's: `Event Time`, `EVENT_TIME` and `eventTime` are one name. */
import { prefixesOf } from '../../../../shared/batch/paths.js';
import { filledWidth } from './split-record.js';

function looseName(name: string): string {
  const lower = name.normalize('NFKC').toLowerCase();
  // Some programs write the header as a comment.
  return lower.replace(/^#|[\s_-]/g, '') || lower;
}

/** How many of the names stand among the cells. */
export function countMatches(cells: readonly string[], names: readonly string[]): number {
  const present = new Set(cells.map(looseName));
  return names.filter((name) => present.has(looseName(name))).length;
}

/** The same for names that may be paths, such as `name.length`, for which the column that they start from will do. */
export function countPathMatches(cells: readonly string[], paths: readonly string[]): number {
  const present = new Set(cells.map(looseName));
  return paths.filter((path) => prefixesOf(path).some((name) => present.has(looseName(name)))).length;
}

/** Whether two lines have the same names in the same places. Either may be padded with empty cells. */
export function isSpelledAlike(cells: readonly string[], header: readonly string[]): boolean {
  const [longer, shorter] = cells.length > header.length ? [cells, header] : [header, cells];
  return longer.every((cell, index) => looseName(cell) === looseName(shorter[index] ?? ''));
}

/** A distinct name for each column, in the job's spelling where it has one. An exact match wins. */
export function columnNames(header: readonly string[], jobNames: readonly string[]): string[] {
  const cells = header.slice(0, filledWidth(header)).map((cell) => cell.trim());
  const [written, wanted] = [new Set(cells), new Set(jobNames)];
  const unmatched = new Map(jobNames.filter((name) => !written.has(name)).map((name) => [looseName(name), name]));
  const names = new Set<string>();
  const copies = new Map<string, number>();
  for (const [index, cell] of cells.entries()) {
    const spelled = wanted.has(cell) ? cell : (unmatched.get(looseName(cell)) ?? (cell || `column${index + 1}`));
    let name = spelled;
    let copy = copies.get(spelled) ?? 1;
    while (names.has(name) || (name !== spelled && written.has(name))) name = `${spelled}_${++copy}`;
    copies.set(spelled, copy);
    names.add(name);
  }
  return [...names];
}
