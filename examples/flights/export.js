// Writes the three million flights of the vega-datasets package, and its airports, as CSV files: `node export.js [FOLDER]`.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { decompress } from 'fzstd';
import { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } from 'hyparquet';

const COLUMNS = ['date', 'delay', 'distance', 'origin', 'destination'];

const folder = process.argv[2] ?? 'data';
const datasets = join(createRequire(import.meta.url).resolve('vega-datasets'), '../../data');
const file = await asyncBufferFromFile(join(datasets, 'flights-3m.parquet'));
const metadata = await parquetMetadataAsync(file);
const compressors = { ZSTD: (bytes, length) => decompress(bytes, new Uint8Array(length)) };

/** `2001-01-01 00:01,33,2176,LAS,PHL` */
function lineOf({ date, delay, distance, origin, destination }) {
  return [date.toISOString().slice(0, 16).replace('T', ' '), delay, distance, origin, destination].join(',');
}

mkdirSync(folder, { recursive: true });
copyFileSync(join(datasets, 'airports.csv'), join(folder, 'airports.csv'));
let rowEnd = 0;
for (const [index, group] of metadata.row_groups.entries()) {
  const rowStart = rowEnd;
  rowEnd += Number(group.num_rows);
  const flights = await parquetReadObjects({ file, metadata, compressors, rowStart, rowEnd });
  const name = `flights-${String(index + 1).padStart(2, '0')}.csv`;
  writeFileSync(join(folder, name), `${COLUMNS.join(',')}\n${flights.map(lineOf).join('\n')}\n`);
}
console.error(`Wrote ${rowEnd.toLocaleString('en')} flights to ${metadata.row_groups.length} files in ${folder}`);
