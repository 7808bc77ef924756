/**
 * The requests that Strandline sends, in versions that every broker from Kafka 3.0 on takes.
 *
 * They go over the client library's connections, but not through its consumer and producer: those can return aborted
 * records, lose the difference between null and empty, and cannot commit a transaction that another process began.
 * Newer versions would not do either: their replies have tagged fields, which the library cannot skip.
 */
import {
  type API,
  createAPI,
  endTxnV4,
  fetchV12,
  findCoordinatorV4,
  initProducerIdV4,
  listOffsetsV8,
  listTransactionsV1,
  metadataV9,
  offsetCommitV8,
  produceV9,
  ProtocolError,
  type Reader,
  type RequestCreator,
  type ResponseParser,
  Writer,
} from '@platformatic/kafka';

export const READ_COMMITTED = 1;
/** For a leader's epoch, a replica's id, a group's generation or a producer that is not known. */
export const NONE = -1;
const ALL_REPLICAS = -1;
const PRODUCE_TIMEOUT_MS = 15_000;

export interface TopicPartition {
  topic: string;
  partition: number;
}

export function partitionId({ topic, partition }: TopicPartition): string {
  return `${topic}-${partition}`;
}

export function byTopic<T extends TopicPartition>(places: T[]): [topic: string, places: T[]][] {
  const topics = new Set(places.map(({ topic }) => topic));
  return [...topics].map((topic) => [topic, places.filter((place) => place.topic === topic)]);
}

export interface ProducerIdentity {
  /** Null for a producer that is only idempotent. */
  transactionalId: string | null;
  producerId: bigint;
  epoch: number;
}

export interface FetchedPartition extends TopicPartition {
  errorCode: number;
  /** No transaction is open before this offset, so a reader of committed data may go this far. */
  stableOffset: number;
  aborted: { producerId: bigint; firstOffset: number }[];
  /** Record batches, of which the last may be cut short. */
  records: Buffer;
}

export const metadata = metadataV9.api;
export const findCoordinator = findCoordinatorV4.api;
export const offsetCommit = offsetCommitV8.api;
export const initProducerId = initProducerIdV4.api;

export const listOffsets = versionBefore(listOffsetsV8);
export const endTransaction = versionBefore(endTxnV4);

/** For a request that is laid out like its next version, which is the first that the library has. */
function versionBefore<Args extends unknown[], Reply>(next: {
  api: API<Args, Reply>;
  createRequest: RequestCreator;
  parseResponse: ResponseParser<Reply>;
}): API<Args, Reply> {
  return createAPI(next.api.key, next.api.version - 1, next.createRequest, next.parseResponse);
}

export const listTransactions = createAPI<[states: string[]], listTransactionsV1.ListTransactionsResponse>(
  66,
  0,
  (states: string[]) =>
    Writer.create()
      .appendArray(states, (writer, state) => writer.appendString(state), true, false)
      .appendArray([], () => {})
      .appendTaggedFields(),
  listTransactionsV1.parseResponse,
);

export const fetchRecords = createAPI<Parameters<typeof fetchV12.createRequest>, FetchedPartition[]>(
  1,
  12,
  fetchV12.createRequest,
  (_correlationId, _key, _version, reader) => {
    reader.skip(4); // throttle time
    throwIfError(reader.readInt16());
    reader.skip(4); // session
    return reader
      .readArray(() => {
        const topic = reader.readString();
        return reader.readArray(() => readFetchedPartition(reader, topic));
      })
      .flat();
  },
);

function readFetchedPartition(reader: Reader, topic: string): FetchedPartition {
  const partition = reader.readInt32();
  const errorCode = reader.readInt16();
  reader.skip(8); // high watermark
  const stableOffset = Number(reader.readInt64());
  reader.skip(8); // start of the log
  const aborted = reader.readArray(() => ({ producerId: reader.readInt64(), firstOffset: Number(reader.readInt64()) }));
  reader.skip(4); // preferred replica
  return { topic, partition, errorCode, stableOffset, aborted, records: reader.readBytes() };
}

export const addPartitions = createAPI<[producer: ProducerIdentity, topic: string, partitions: number[]], void>(
  24,
  3,
  (producer: ProducerIdentity, topic: string, partitions: number[]) =>
    Writer.create()
      .appendString(producer.transactionalId)
      .appendInt64(producer.producerId)
      .appendInt16(producer.epoch)
      .appendArray([topic], (writer) => {
        writer.appendString(topic).appendArray(partitions, (_, index) => writer.appendInt32(index), true, false);
      })
      .appendTaggedFields(),
  (_correlationId, _key, _version, reader) => {
    reader.skip(4); // throttle time
    reader.readArray(() => {
      reader.readString();
      reader.readArray(() => throwIfError(reader.skip(4).readInt16()));
    });
  },
);

export interface PartitionRecords {
  partition: number;
  records: Buffer;
}

export const produce = createAPI<
  [transactionalId: string | null, topic: string, batches: PartitionRecords[]],
  produceV9.ProduceResponse
>(
  0,
  9,
  (transactionalId: string | null, topic: string, batches: PartitionRecords[]) =>
    Writer.create()
      .appendString(transactionalId)
      .appendInt16(ALL_REPLICAS)
      .appendInt32(PRODUCE_TIMEOUT_MS)
      .appendArray([topic], (writer) => {
        writer.appendString(topic);
        writer.appendArray(batches, (_, { partition, records }) => writer.appendInt32(partition).appendBytes(records));
      })
      .appendTaggedFields(),
  produceV9.parseResponse,
);

export function throwIfError(errorCode: number): void {
  if (errorCode !== 0) throw new ProtocolError(errorCode);
}
