/** The table of formats. */
import type { SourceNode } from '../../../shared/job/plan.js';
import { CsvReader } from './csv/csv-reader.js';
import type { CsvLayout } from './csv/layout.js';
import { createJsonReader } from './json/json-reader.js';
import type { BatchBuilder, Outcome, RecordReader } from './record-reader.js';
import { createTextReader } from './text-reader.js';

/** A source's node will do. Without a format it is JSON. */
export type DecoderOptions = Pick<SourceNode, 'format' | 'fields' | 'namedFields' | 'isInUnion' | 'time'>;

/** The fields that the job reads by name. */
export function namedFields({ fields, namedFields, time }: DecoderOptions): string[] {
  return [...new Set([...(time ? [time.field] : []), ...(namedFields ?? (fields === 'all' ? [] : fields))])];
}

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
        { fields, named, required: options.isInUnion ? named.filter((name) => name === time?.field) : named, time },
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
