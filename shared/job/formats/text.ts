import * as z from 'zod';
import { formatKind } from './format.js';
import { checkEncoding, encoding, encodingConflicts, refuseEmptyMessages, TEXT_FAMILY } from './text-family.js';

export const textFormat = formatKind({
  ...TEXT_FAMILY,
  options: z
    .strictObject({
      type: z.literal('text'),
      encoding,
      plain: z.boolean().optional().describe('A record is a bare string, as in TypeScript.'),
    })
    .describe('Each line is a record with the field "line".'),
  check: checkEncoding,
  schema: ({ plain }) => ({ fields: plain ? [] : [{ name: 'line' }], isOpen: false }),
  writtenFields: () => undefined,
  extensions: ['txt'],
  checkMessages({ plain }, needs, report) {
    refuseEmptyMessages(needs, report);
    if (plain && needs.addsFields)
      report(
        [needs.addsFields],
        'These records are bare strings, which can have no fields. Use the JSON or CSV format.',
      );
  },
  conflicts: (before, after) => ({ document: encodingConflicts(before, after), later: [] }),
});
