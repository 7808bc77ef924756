import * as z from 'zod';
import { UNKNOWN_SCHEMA } from '../../types/schema.js';
import { formatKind } from './format.js';
import { checkEncoding, encoding, encodingConflicts, TEXT_FAMILY } from './text-family.js';

export const jsonFormat = formatKind({
  ...TEXT_FAMILY,
  options: z
    .strictObject({ type: z.literal('json'), encoding })
    .describe('One object a line. A file may also hold one array.'),
  check: checkEncoding,
  schema: () => UNKNOWN_SCHEMA,
  writtenFields: () => undefined,
  extensions: ['jsonl', 'json', 'ndjson'],
  checkMessages() {},
  conflicts: (before, after) => ({ document: encodingConflicts(before, after), later: [] }),
});
