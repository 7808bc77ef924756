/** What the planner must know of a format. The code that reads and writes it is in `worker/formats`. */
import type * as z from 'zod';
import type { Schema } from '../../types/schema.js';
import type { Report } from '../job-error.js';

/**
 * How a connector holds its bytes: as `messages` of one record each, as a `stream` that arrives in pieces of any size,
 * or as a whole `file`, of which any part can be read.
 */
export type Reading = 'messages' | 'stream' | 'file';
export type Writing = 'messages' | 'file';

/** What a connector of messages asks of the format. */
export interface MessageNeeds {
  /** The option, if it is set, that adds fields to each record. */
  addsFields?: string | undefined;
  /** The option, if it is set, that makes a record of a message without a value. */
  keepsEmpty?: string | undefined;
}

export interface FormatKind<
  Options extends z.ZodObject = z.ZodObject,
  Reads extends Reading = Reading,
  Writes extends Writing = Writing,
> {
  /** A strict object whose `type` is the format's name. What it gives is plain JSON, and is stored in the plan. */
  options: Options;
  /** Reports problems between options, at paths below `format`. */
  check(spec: z.output<Options>, use: 'read' | 'write', report: Report): void;
  /** The fields that its options declare, and their types. */
  schema(spec: z.output<Options>): Schema;
  /** The only fields that it writes, if its options say so. */
  writtenFields(spec: z.output<Options>): readonly string[] | undefined;
  /** Files that are named so are read in this format, unless the job names one. A sink's files get the first. */
  extensions: readonly string[];
  reads: readonly Reads[];
  writes: readonly Writes[];
  /** Reports, at paths below the source or sink, what stands in the way of messages. */
  checkMessages(spec: z.output<Options>, needs: MessageNeeds, report: Report): void;
  /** The formats of one family can go on from one another's positions at the start of a document. */
  family: string;
  /** The options whose edit a saved position cannot follow: within its `document` (a file, a post), or in any `later`. */
  conflicts(before: z.output<Options>, after: z.output<Options>): { document: string[]; later: string[] };
}

export function formatKind<Options extends z.ZodObject, Reads extends Reading, Writes extends Writing = never>(
  kind: FormatKind<Options, Reads, Writes>,
): FormatKind<Options, Reads, Writes> {
  return kind;
}
