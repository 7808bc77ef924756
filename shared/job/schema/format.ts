/** The `format` option. */
import * as z from 'zod';
import { quoted } from '../../batch/rejection.js';
import { encodingProblem, namesUtf8 } from '../../encodings.js';
import { suggest } from '../../spelling.js';
import type { FormatSpec } from '../specs.js';
import { checkedText, fieldName, names, refuse } from './options.js';

/** The one field of a record in the `text` format. */
const TEXT_FIELD = 'line';

const encoding = checkedText(encodingProblem)
  .optional()
  .describe('Such as utf-8, utf-16le or windows-1252. Left out, it is detected.');

const csv = z.strictObject({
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
  encoding,
});

export const format = z
  .discriminatedUnion(
    'type',
    [
      csv,
      z
        .strictObject({ type: z.literal('json'), encoding })
        .describe('One object a line. A file may also hold one array.'),
      z
        .strictObject({
          type: z.literal('text'),
          encoding,
          plain: z.boolean().optional().describe('A record is a bare string, as in TypeScript.'),
        })
        .describe(`Each line is a record with the field "${TEXT_FIELD}".`),
    ],
    { error: ({ input }) => (typeof input === 'string' ? `Write it as { type: ${input.slice(0, 20)} }.` : undefined) },
  )
  .transform((spec, context): FormatSpec => {
    if (spec.type !== 'csv' || !spec.columns) return spec;
    for (const column of Object.keys(spec.types ?? {})) {
      if (spec.columns.includes(column)) continue;
      refuse(context, `There is no column ${quoted(column)}. ${suggest(column, spec.columns, 'columns')}`, [
        'types',
        column,
      ]);
    }
    return spec;
  })
  .describe("How records are written as text. Left out, it follows a file's extension, else JSON.");

export const outputFormat = format.refine(({ encoding }) => encoding === undefined || namesUtf8(encoding), {
  path: ['encoding'],
  error: 'Sinks write UTF-8, which holds any text. Remove this option.',
});

/** Undefined where only the data can tell. */
export function declaredFields(spec: FormatSpec | undefined): string[] | undefined {
  if (spec?.type === 'text') return spec.plain ? [] : [TEXT_FIELD];
  return spec?.type === 'csv' ? spec.columns : undefined;
}
