/**
 * A small format that needs a whole file, as Parquet does: blocks of records, then the list of where they end, then the
 * length of that list.
 */
import { Batch } from '../../../shared/batch/batch.js';
import type { Format } from '../../../worker/contracts/format.js';

const MAGIC = Buffer.from('IDX1');
const BLOCK_ROWS = 4;

export const INDEXED_KIND = { reads: ['file'], writes: ['file'] } as const;

/** A position is the number of records that were read. */
export const indexedFormat: Format<number> = {
  async readFile(_projection, partition, file, position = 0) {
    if (!MAGIC.equals(await file.read(0, MAGIC.length))) throw new Error('it is no indexed file');
    const indexBytes = (await file.read(file.size - 4, 4)).readUInt32LE();
    const ends = JSON.parse(String(await file.read(file.size - 4 - indexBytes, indexBytes)));
    return {
      async next(rowsWanted) {
        const block = Math.floor(position / BLOCK_ROWS);
        if (block >= ends.length) return undefined;
        const start = ends[block - 1] ?? MAGIC.length;
        const all = JSON.parse(String(await file.read(start, ends[block] - start)));
        const records = all.slice(position % BLOCK_ROWS).slice(0, rowsWanted);
        if (records.length === 0) return undefined;
        const positions = Float64Array.from(records, () => ++position);
        const origin = { partition, positions, rawAt: (at) => JSON.stringify(all[(at - 1) % BLOCK_ROWS]) };
        return { batch: Batch.ofRecords(records).with({ origin }), rejected: [] };
      },
      position: () => position,
    };
  },

  writeFile() {
    const held = [];
    const ends = [];
    const takeBlock = () => {
      const block = Buffer.from(JSON.stringify(held.splice(0, BLOCK_ROWS)));
      ends.push((ends.at(-1) ?? MAGIC.length) + block.length);
      return block;
    };
    return {
      header: () => MAGIC,
      encodeRows(batch) {
        held.push(...batch.records());
        const bytes = Buffer.concat(Array.from({ length: Math.floor(held.length / BLOCK_ROWS) }, takeBlock));
        return { bytes, rowEnds: new Uint32Array(batch.length).fill(bytes.length) };
      },
      trailer() {
        const last = held.length > 0 ? [takeBlock()] : [];
        const index = Buffer.from(JSON.stringify(ends.splice(0)));
        const length = Buffer.alloc(4);
        length.writeUInt32LE(index.length);
        return Buffer.concat([...last, index, length]);
      },
    };
  },
};
