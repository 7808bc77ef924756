/** Numbers, times and tables for people. */
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';

/** Users' text must not move a terminal's cursor or forge a line, so control characters are spelled out. */
export function plainText(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** A coordinator of the first release gives none. */
export function showWarnings(warnings: readonly string[] = []): string[] {
  return warnings.map((warning) => `Warning: ${plainText(warning)}`);
}

export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1)}…`;
}

/** `toLocaleString` would spend 20 ms of a short run on loading locale data. */
export function showCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string): string {
  return `${showCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** In UTC, to the second unless it has milliseconds. */
export function showTime(epochMs: number): string {
  const date = new Date(epochMs);
  return Number.isNaN(date.getTime()) ? String(epochMs) : date.toISOString().replace('.000Z', 'Z');
}

export function showWatermark(watermark: number | null): string {
  if (watermark === null) return 'none yet';
  return watermark === FINAL_WATERMARK ? 'end of input' : showTime(watermark);
}

/** Columns of numbers are set right, and columns of text left. */
export function showTable(headings: string[], rows: (string | number)[][]): string {
  const cells = [headings, ...rows].map((row) =>
    row.map((cell) => (typeof cell === 'number' ? showCount(cell) : plainText(cell))),
  );
  const widths = headings.map((_, column) => Math.max(...cells.map((row) => row[column]!.length)));
  const pad = (cell: string, column: number): string =>
    typeof rows[0]?.[column] === 'number' ? cell.padStart(widths[column]!) : cell.padEnd(widths[column]!);
  return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
