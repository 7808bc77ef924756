import { posix } from 'node:path';
import * as z from 'zod';
import { OP_FIELD } from '../../batch/row-kinds.js';
import { conflictsInFile, DEFAULT_FORMAT, kindOfFormat } from '../formats/formats.js';
import { sinkFormat, sourceFormat } from '../formats/option.js';
import { byteSize, positiveDuration, rate, text } from '../schema/options.js';
import { changedOptions } from '../state-conflict.js';
import { formatConflicts, sinkConnector, sourceConnector } from './connector.js';

export const fileSource = sourceConnector({
  description: 'Files, each of which is a partition.',
  options: {
    path: text.describe('A file, a folder or a glob. Files that end in .gz are unpacked.'),
    follow: z.boolean().default(false).describe('Keep reading new files and appended lines.'),
    rate: rate.optional(),
    format: sourceFormat(['stream', 'file']).optional(),
  },
  spec({ path, follow, rate, format }, { report }): { path: string; follow: boolean; rate?: number | undefined } {
    if (follow && !kindOfFormat(format).reads.includes('stream'))
      report(
        ['follow'],
        `A ${format?.type} file can only be read whole, so it cannot be followed. Remove this option.`,
      );
    return { path, follow, rate };
  },
  replays: true,
  ends: ({ follow }) => !follow,
  single: false,
  postedLog: () => undefined,
  schema: (declared) => declared,
  time: null,
  state: {
    conflicts: (before, after) => [
      // Only a followed file is known again after a rotation, and only one that is not followed ever ends.
      ...changedOptions({ follow: before.connector.follow }, { follow: after.connector.follow }),
      ...formatConflicts(conflictsInFile(before.format, after.format)),
    ],
    pinned: () => ({}),
  },
});

const rollOptions = z.strictObject({
  size: byteSize.prefault('128MB').describe('A file is finished once it is this large.'),
  interval: positiveDuration.prefault('1m').describe('A file is finished once it is this old.'),
});

export const fileSink = sinkConnector({
  description: 'Files in a folder. Unfinished ones start with a dot; a visible file never changes.',
  options: {
    path: text.describe('The folder.'),
    format: sinkFormat('file').optional(),
    roll: z
      .union([
        rollOptions,
        z
          .string()
          .transform((limit): z.input<typeof rollOptions> =>
            /b$/i.test(limit) ? { size: limit } : { interval: limit },
          )
          .pipe(rollOptions),
      ])
      .prefault({})
      .describe('When a file is finished: { size, interval }, or just one of the two, such as 64MB or 10m.'),
  },
  spec({ path, format = DEFAULT_FORMAT, roll }, { changelog, report }) {
    const written = kindOfFormat(format).writtenFields(format);
    if (changelog.mode === 'retract' && written && !written.includes(OP_FIELD))
      report(
        ['format'],
        `Its input is an updating stream, and a deletion would look like any row. Add "${OP_FIELD}" to the fields that it lists.`,
      );
    return { path, format, roll: { bytes: roll.size, intervalMs: roll.interval } };
  },
  delivery: 'exactly-once',
  blind: false,
  writesByKey: 'never',
  appendsTo: ({ path }) => `the folder ${posix.join(path, '.').replace(/(?<=.)\/$/, '')}`,
  servedLog: () => undefined,
  needsCode: false,
});
