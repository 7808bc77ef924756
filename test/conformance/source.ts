/**
 * Reads each partition of any source, and from every position that it passes reads the rest with a new source, as a
 * restore would. It throws if a record is lost, doubled, changed or out of order.
 */
import { isDeepStrictEqual } from 'node:util';
import type { PartitionId } from '../../shared/batch/batch.js';
import type { Source } from '../../worker/contracts/source.js';

/** Positions fall after each record, and within and between larger batches. */
const POLL_SIZES = [1, 3, 1000];
const WAKE_TIMEOUT_MS = 30_000;

export interface SourceUnderTest {
  /** Each reads the same input. */
  createSource(): Promise<Source>;
  /** By partition, in the order of their listing: its records, with `{ rejected: raw }` for one that cannot be read. */
  expected: unknown[][];
  /** It does not end, so it is read until it is empty after the last expected record. */
  isUnbounded?: boolean;
}

/** Of one poll, the rejected records cannot be placed among the others, so the two are followed apart. */
interface Read {
  records: unknown[];
  rejected: unknown[];
}

interface Stop extends Read {
  position: unknown;
}

export async function checkSource(subject: SourceUnderTest): Promise<void> {
  const lister = await subject.createSource();
  const partitions = await lister.listPartitions();
  const starts = await lister.startOf?.(partitions, true);
  const listing = structuredClone(lister.listingMemory?.save());
  await lister.close?.();
  if (partitions.length !== subject.expected.length)
    throw new Error(`The source lists ${partitions.length} partitions, not ${subject.expected.length}`);

  const restored = async () => {
    const source = await subject.createSource();
    source.listingMemory?.restore(structuredClone(listing));
    return source;
  };
  for (const [index, partition] of partitions.entries()) {
    const all = subject.expected[index];
    const expected = { records: all.filter((each) => !each?.rejected), rejected: all.filter((each) => each?.rejected) };
    const readFrom = async (from: Stop, rowsWanted: number) => {
      const stops = await read(
        await restored(),
        partition,
        from,
        rowsWanted,
        subject.isUnbounded ? all.length : Infinity,
      );
      compare(stops.at(-1), expected, `Partition ${partition}, opened after ${countOf(from)} records`);
      return stops;
    };
    for (const rowsWanted of POLL_SIZES) {
      const stops = await readFrom({ position: starts?.[index], records: [], rejected: [] }, rowsWanted);
      for (const stop of stops) {
        const [reopened] = await readFrom(stop, rowsWanted);
        // A checkpoint may come before a restored reader has read anything.
        if (!isDeepStrictEqual(reopened.position, stop.position)) await readFrom(reopened, rowsWanted);
      }
    }
  }
}

/** Each position that the reader had, from before its first poll, with all that came before it. */
async function read(source: Source, partition: PartitionId, from: Stop, rowsWanted: number, enough: number) {
  let wake = () => {};
  const reader = source.open(partition, structuredClone(from.position), () => wake());
  const stops: Stop[] = [{ ...from, position: structuredClone(reader.position()) }];
  try {
    for (;;) {
      const woken = new Promise<void>((resolve) => (wake = resolve));
      const polled = reader.poll(rowsWanted);
      const last = stops.at(-1);
      const stop = { ...last, position: structuredClone(reader.position()) };
      if (typeof polled === 'object') {
        stop.records = [...last.records, ...polled.batch.records()];
        stop.rejected = [...last.rejected, ...polled.rejected.map(({ raw }) => ({ rejected: raw }))];
      }
      if (!isDeepStrictEqual(stop, last)) stops.push(stop);
      if (polled === 'ended' || ((polled === 'empty' || polled === 'idle') && countOf(stop) >= enough)) return stops;
      if (typeof polled === 'string' && !(await comesInTime(woken))) {
        if (polled === 'pending') throw new Error(`Partition ${partition} was pending, and never woke its reader`);
        return stops;
      }
    }
  } finally {
    reader.close();
    await source.close?.();
  }
}

function comesInTime(event: Promise<void>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, WAKE_TIMEOUT_MS, false);
    void event.then(() => (clearTimeout(timer), resolve(true)));
  });
}

function countOf({ records, rejected }: Read): number {
  return records.length + rejected.length;
}

function compare(found: Read, expected: Read, where: string): void {
  const textsOf = ({ records, rejected }: Read) => [...records, ...rejected].map((each) => JSON.stringify(each));
  const [texts, wanted] = [textsOf(found), textsOf(expected)];
  const surplus = (text: string) =>
    texts.filter((each) => each === text).length - wanted.filter((each) => each === text).length;
  const faults = [...new Set([...wanted, ...texts])].flatMap((text) => {
    if (surplus(text) === 0) return [];
    return `${surplus(text) < 0 ? 'lost' : wanted.includes(text) ? 'doubled' : 'made up'} ${text}`;
  });
  if (faults.length > 0) throw new Error(`${where}: ${faults.join('; ')}`);
  if (!isDeepStrictEqual(texts, wanted)) throw new Error(`${where}: out of order, as ${texts.join()}`);
}
