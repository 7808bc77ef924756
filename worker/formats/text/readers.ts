/** The record reader of each text format. */
import { timeFieldsOf } from '../../../shared/job/event-time.js';
import type { Projection } from '../../contracts/format.js';
import { namedFields } from '../projection.js';
import { CsvReader } from './csv/csv-reader.js';
import type { CsvLayout } from './csv/layout.js';
import { createJsonReader } from './json/json-reader.js';
import type { BatchBuilder, Outcome, RecordReader, TextFormatSpec } from './record-reader.js';
import { createTextReader } from './text-reader.js';

/** Without a format it is JSON. */
export type DecoderOptions = Projection & { format?: TextFormatSpec | undefined };

export function createReader(
  options: DecoderOptions,
  layout?: CsvLayout,
): RecordReader & { layout?: CsvLayout | undefined } {
  const { format = { type: 'json' }, fields, time } = options;
  const named = namedFields(options);
  switch (format.type) {
    case 'csv':
      return new CsvReader(
        format,
        {
          fields,
          named,
          required: options.isInUnion ? timeFieldsOf(time) : named,
          time,
        },
        layout,
      );
    case 'json':
      return createJsonReader(fields);
    case 'text':
      return createTextReader(format.plain);
  }
}

/** Blank lines are no records, nor is the Ctrl-Z with which DOS ended a file. Joined files have marks inside. */
export function addText(builder: BatchBuilder, text: string, row: number): Outcome {
  const content = text.trim();
  if (content === '' || content === '\x1a') return 'skipped';
  return builder.add(text.startsWith('\ufeff') ? text.slice(1) : text, row);
}
