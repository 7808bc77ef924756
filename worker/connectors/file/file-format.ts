/** The format of a file whose job names none. */
import type { FormatSpec } from '../../../shared/job/specs.js';

const EXTENSION = /\.([a-z]+)(?:[.-][\d_-]+)?$/;

/** `fields` are those that the job names. */
export function formatOfFile(name: string, fields: readonly string[]): FormatSpec {
  const lowerCase = name.toLowerCase().replace(/\.gz$/, '');
  switch (EXTENSION.exec(lowerCase)?.[1]) {
    case 'csv':
    case 'tsv':
    case 'tab':
    case 'psv':
      return { type: 'csv' };
    case 'txt':
      // Text has no field but `line`, and spreadsheets save their tables under this name too.
      return { type: fields.every((field) => field === 'line') ? 'text' : 'csv' };
    default:
      return { type: 'json' };
  }
}
