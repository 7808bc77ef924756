/** Turns batches into lines of UTF-8: JSON, CSV or text. */
import type { Batch } from '../../../shared/batch/batch.js';
import type { FileEncoder, MessageEncoder } from '../../contracts/format.js';
import { ByteWriter } from './byte-writer.js';
import { NO_BYTES } from './bytes.js';
import { CsvWriter } from './csv/write-csv.js';
import { isRecord } from './json/parse-json.js';
import { toJson, writeJson } from './json/write-json.js';
import type { TextFormatSpec } from './record-reader.js';

/** Only CSV has a header, which changes when new fields appear. A message has no line break. */
interface Encoder extends FileEncoder, MessageEncoder {
  /** A line for each record, each with its line break. The bytes are the caller's. */
  encode(batch: Batch): Buffer;
}

/** Without a format it is JSON. */
export function createEncoder(format: TextFormatSpec = { type: 'json' }): Encoder {
  const csv = format.type === 'csv' ? new CsvWriter(format) : undefined;
  const write = csv?.write.bind(csv) ?? (format.type === 'text' ? writeLines : writeJson);
  let rowBytes = 64;

  const encodeRows: Encoder['encodeRows'] = (batch) => {
    const out = new ByteWriter(batch.length * rowBytes + 256);
    const rowEnds = new Uint32Array(batch.length);
    write(batch, out, rowEnds);
    // The next batch is likely to be similar, but one huge record says nothing of thousands.
    if (batch.length > 0) rowBytes = Math.min(Math.ceil((1.05 * out.size) / batch.length), 512);
    return { bytes: out.finish(), rowEnds };
  };

  return {
    encode: (batch) => encodeRows(batch).bytes,
    encodeRows,
    encodeEach(batch) {
      const { bytes, rowEnds } = encodeRows(batch);
      return Array.from(rowEnds, (end, row) => bytes.subarray(rowEnds[row - 1] ?? 0, end - 1));
    },
    header: () => (csv ? Buffer.from(csv.header()) : NO_BYTES),
    trailer: () => NO_BYTES,
  };
}

/** A string, or a record that has nothing but a `line`, is written as it is. Any other is JSON, so nothing is lost. */
function writeLines(batch: Batch, out: ByteWriter, rowEnds: Uint32Array): void {
  for (const [row, record] of batch.records().entries()) {
    const line = isRecord(record) && Object.keys(record).length === 1 ? record.line : record;
    out.text(`${typeof line === 'string' ? line : toJson(record)}\n`);
    rowEnds[row] = out.size;
  }
}
