/** The `format` option of a source or sink. It refuses a format that cannot be read or written as the connector needs. */
import * as z from 'zod';
import type { Report } from '../job-error.js';
import { refuse } from '../schema/options.js';
import type { FormatKind, Reading, Writing } from './format.js';
import { FORMATS, type FormatSpec, type FormatType } from './formats.js';

type Options = (typeof FORMATS)[FormatType]['options'];
export type FormatInput = z.input<Options>;
type FormatOption = z.ZodType<FormatSpec, FormatInput>;
type Kinds = Record<string, FormatKind>;

const NOUNS: Record<Reading, string> = { messages: 'messages', stream: 'a stream of bytes', file: 'whole files' };

/** `ways` are those that the source can offer; any one of them will do. */
export function sourceFormat(ways: readonly Reading[], kinds: Kinds = FORMATS): FormatOption {
  return formatOption('read', ways, kinds);
}

export function sinkFormat(way: Writing, kinds: Kinds = FORMATS): FormatOption {
  return formatOption('write', [way], kinds);
}

function formatOption(use: 'read' | 'write', ways: readonly Reading[], kinds: Kinds): FormatOption {
  const fits = ({ reads, writes }: FormatKind): boolean =>
    (use === 'read' ? reads : writes).some((way) => ways.includes(way));
  const fitting = Object.keys(kinds).filter((type) => fits(kinds[type]!));
  const options = Object.values(kinds).map((kind) => kind.options) as [Options, ...Options[]];
  return z
    .discriminatedUnion('type', options, {
      error: ({ input }) => (typeof input === 'string' ? `Write it as { type: ${input.slice(0, 20)} }.` : undefined),
    })
    .transform((spec, context): FormatSpec => {
      const report: Report = (path, message) => refuse(context, message, path);
      const kind = kinds[spec.type]!;
      if (fits(kind)) kind.check(spec, use, report);
      else {
        const needs = `This ${use === 'read' ? 'source reads' : 'sink writes'} ${ways.map((way) => NOUNS[way]).join(' or ')}`;
        report(['type'], `${needs}, which the ${spec.type} format cannot. Use one of: ${fitting.join(', ')}.`);
      }
      return spec;
    })
    .describe("How records are written as bytes. Left out, it follows a file's extension, else JSON.");
}
