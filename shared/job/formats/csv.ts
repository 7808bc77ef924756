import * as z from 'zod';
import { quoted } from '../../batch/rejection.js';
import { suggest } from '../../spelling.js';
import { fieldName, names } from '../schema/options.js';
import { formatKind } from './format.js';
import { checkEncoding, encoding, encodingConflicts, refuseEmptyMessages, TEXT_FAMILY } from './text-family.js';

const PUNCTUATION = '[!-/:-@[-`{-~]';
const NULL_MARKERS_MAX = 20;

/** YAML reads `NULL` and `-999` as what they are before they can be markers. */
const nullMarker = z
  .union([z.string().max(100), z.number()], { error: 'Must be text. In YAML, write "NULL" in quotes.' })
  .transform((marker) => String(marker).trim());

export const csvFormat = formatKind({
  ...TEXT_FAMILY,
  options: z.strictObject({
    type: z.literal('csv'),
    columns: names.optional().describe('The names of the fields, in order. Left out, they come from the header row.'),
    types: z
      .record(fieldName, z.enum(['text', 'number', 'boolean']))
      .optional()
      .describe('By column, what it holds. The default is text, so that 0001 stays 0001.'),
    delimiter: z
      .string()
      .transform((delimiter) => (delimiter === '\\t' || delimiter === 'tab' ? '\t' : delimiter))
      .refine((delimiter) => /^[^"\r\n]$/.test(delimiter), 'Must be one character, and not a quote or a line break.')
      .optional()
      .describe('One character, or "tab". Left out, it is detected.'),
    decimal: z.enum(['.', ',']).optional().describe('The decimal mark: by default a comma where the delimiter is ";".'),
    quote: z
      .string()
      .regex(new RegExp(`^(?:none|${PUNCTUATION})$`), 'Must be one punctuation mark, or "none".')
      .optional()
      .describe('The mark around a field, by default ". With "none", quotes are text like any other.'),
    escape: z
      .string()
      .regex(new RegExp(`^${PUNCTUATION}$`), 'Must be one punctuation mark, such as a backslash.')
      .optional()
      .describe('The mark, usually a backslash, that makes the next character plain text, or \\n a line break.'),
    nulls: z
      .union([nullMarker, z.array(nullMarker).max(NULL_MARKERS_MAX)])
      .transform((markers) => [markers].flat())
      .optional()
      .describe('What stands for null besides an empty field, such as NA or \\N. In quotes it is text.'),
    encoding,
  }),
  check(spec, use, report) {
    checkEncoding(spec, use, report);
    for (const option of ['quote', 'escape', 'nulls'] as const) {
      if (use === 'write' && spec[option] !== undefined)
        report([option], 'Sinks write standard CSV, so this is only for reading. Remove it.');
    }
    const { columns, types = {}, delimiter, quote = '"', escape } = spec;
    if (quote === delimiter) report(['quote'], 'Must differ from the delimiter.');
    if (escape !== undefined && (escape === delimiter || escape === quote))
      report(['escape'], 'Must differ from the delimiter and the quote. A doubled quote is read without it.');
    const listed = new Set(columns);
    for (const column of Object.keys(types)) {
      if (!columns || listed.has(column)) continue;
      report(['types', column], `There is no column ${quoted(column)}. ${suggest(column, columns, 'columns')}`);
    }
  },
  schema({ columns, types = {} }) {
    // A column of no declared type is text that may well be used as a number.
    const kinds = new Map(Object.entries(types).map(([name, kind]) => [name, { kind }]));
    return {
      fields: (columns ?? [...kinds.keys()]).map((name) => ({ name, type: kinds.get(name) })),
      isOpen: !columns,
    };
  },
  // Spreadsheets save their tables as `.txt` too.
  writtenFields: ({ columns }) => columns,
  extensions: ['csv', 'tsv', 'tab', 'psv', 'txt'],
  checkMessages({ columns }, needs, report) {
    if (!columns) report(['format', 'columns'], 'Messages have no header row, so list the fields.');
    refuseEmptyMessages(needs, report);
  },
  // A position holds the header and the delimiter.
  conflicts: (before, after) => ({
    document: encodingConflicts(before, after),
    later: [
      ...(after.delimiter !== undefined && after.delimiter !== before.delimiter ? ['delimiter'] : []),
      ...((before.columns === undefined) !== (after.columns === undefined) ? ['columns'] : []),
    ],
  }),
});
