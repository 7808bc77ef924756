/** Stands in for the `file` source, which takes real time. Each file is a list of records, read at the source's `rate`. */
import { Batch } from '../../shared/batch/batch.js';
import type { Cancel, Clock } from '../../shared/clock.js';
import type { PartitionReader, Source } from '../../worker/contracts/source.js';
import type { Row } from '../model/stream.js';

const RECORDS_PER_READ = 3;

export function filesSource(files: Row[][], rate: number, clock: Clock): Source<number> {
  const readMs = (1000 * RECORDS_PER_READ) / rate;
  return {
    listPartitions: async () => [...files.keys()],
    open: (file, position, wake) => reader(files[file], position ?? 0, (done) => clock.after(readMs, done), wake),
  };
}

function reader(records: Row[], position: number, startRead: (done: () => void) => Cancel, wake: () => void) {
  let hasRead = false;
  const read = () =>
    startRead(() => {
      hasRead = true;
      wake();
    });
  let cancel = read();
  return {
    poll() {
      if (position === records.length) return 'ended';
      if (!hasRead) return 'pending';
      const piece = records.slice(position, position + RECORDS_PER_READ);
      position += piece.length;
      hasRead = false;
      cancel = read();
      return { batch: Batch.ofRecords(piece), rejected: [] };
    },
    position: () => position,
    close: () => cancel(),
  } satisfies PartitionReader<number>;
}
