/** The option that says how to sort: `total desc`, or a list of such. */
import * as z from 'zod';
import { quoted } from '../../batch/rejection.js';
import { fieldName, reading, text } from './options.js';

export interface SortField {
  field: string;
  isDescending: boolean;
  /** Whether nulls come before all other values. Unless the job says otherwise they are lowest. */
  nullsFirst: boolean;
  /** Text is compared as text, even where it spells a number. */
  isText: boolean;
}

const SPELLED = /^(.+?)(?: (asc|desc))?(?: nulls (first|last))?$/is;

/** For a name that text could not hold, and for what text cannot say. */
const structured = z.strictObject({
  field: fieldName,
  order: z.enum(['asc', 'desc']).optional(),
  nulls: z.enum(['first', 'last']).optional(),
  as: z.literal('text').optional().describe('Compares text as text, so that "10" is below "9".'),
});

type Structured = z.output<typeof structured>;

const item = z.union([text.max(1000), structured]);

export const order = z
  .union([item, z.array(item).min(1)], {
    error: ({ input }) =>
      `${input === undefined ? 'This is required, and must' : 'Must'} be a field with perhaps a direction, such as "total desc", or a list of them.`,
  })
  .transform(reading((given) => checked([given].flat().flatMap(structuredOf).map(sortFieldOf))));

function structuredOf(given: string | Structured): Structured[] {
  if (typeof given !== 'string') return [given];
  return given.split(',').map((part) => {
    const [, field, order, nulls] = SPELLED.exec(part.trim()) ?? [];
    if (field === undefined) throw new Error(`${quoted(given)} lacks a field. Write it as "total desc, name".`);
    const [, name, word] = /^(.+) (descending|ascending)$/is.exec(field) ?? [];
    if (name) throw new Error(`Write it as "${name} ${word!.toLowerCase().replace('ending', '')}".`);
    const [, sign, unsigned] = /^([+-])\s*(.+)$/s.exec(field) ?? [];
    if (unsigned) {
      throw new Error(
        `Write it as "${unsigned} ${sign === '-' ? 'desc' : 'asc'}", or, if the sign is part of the name, as { field: ${quoted(field)} }.`,
      );
    }
    return structured.parse({ field: field.trimEnd(), order: order?.toLowerCase(), nulls: nulls?.toLowerCase() });
  });
}

function sortFieldOf({ field, order, nulls, as }: Structured): SortField {
  const isDescending = order === 'desc';
  return { field, isDescending, nullsFirst: nulls ? nulls === 'first' : !isDescending, isText: as === 'text' };
}

function checked(fields: SortField[]): SortField[] {
  const repeated = fields.find(({ field }, index) => fields.findIndex((other) => other.field === field) < index);
  if (repeated) throw new Error(`${quoted(repeated.field)} is listed twice.`);
  return fields;
}
