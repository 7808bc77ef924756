/**
 * The requests that Strandline sends. Each goes in the newest of its versions that the broker takes.
 *
 * They go over the client library's connections, but not through its consumer and producer: those can return aborted
 * records, lose the difference between null and empty, cannot commit a transaction that another process began, and know
 * no version that is older than Kafka 3.
 */
import type { Broker } from '@platformatic/kafka';
import type { ReplyReader, Request, RequestWriter } from './wire.js';

/** For a leader's epoch, a replica's id, a group's generation, an offset or a producer that is not known. */
export const NONE = -1;
const READ_COMMITTED = 1;
const ALL_REPLICAS = -1;
const PRODUCE_TIMEOUT_MS = 15_000;
/** A batch that is larger still comes whole. */
const PARTITION_BYTES_MAX = 1 << 20;
const FETCH_BYTES_MAX = 16 << 20;

export interface TopicPartition {
  topic: string;
  partition: number;
}

export function partitionId({ topic, partition }: TopicPartition): string {
  return `${topic}-${partition}`;
}

/** With its leader's epoch, a broker that is no longer the leader, or not yet, refuses what it would answer wrongly. */
export interface LedPartition extends TopicPartition {
  leaderEpoch: number;
}

export interface ProducerIdentity {
  /** Null for a producer that is only idempotent. */
  transactionalId: string | null;
  producerId: bigint;
  epoch: number;
}

function writeByTopic<T extends TopicPartition>(out: RequestWriter, places: T[], write: (place: T) => void): void {
  out.structures([...new Set(places.map(({ topic }) => topic))], (topic) => {
    const ofTopic = places.filter((place) => place.topic === topic);
    out.string(topic).structures(ofTopic, (place) => {
      out.int32(place.partition);
      write(place);
    });
  });
}

function readByTopic<T>(reply: ReplyReader, read: (place: TopicPartition) => T): T[] {
  const ofTopic = (topic: string): T[] => reply.structures(() => read({ topic, partition: reply.int32() }));
  return reply.structures(() => ofTopic(reply.string())).flat();
}

export interface Metadata {
  brokers: (Broker & { id: number })[];
  topics: { errorCode: number; partitions: { partition: number; leaderId: number; leaderEpoch: number }[] }[];
}

export const metadata: Request<string[], Metadata> = {
  name: 'Metadata',
  key: 3,
  versions: [5, 9],
  flexibleFrom: 9,
  write(out, topics, version) {
    out.structures(topics, (topic) => out.string(topic)).boolean(false); // make no topic
    if (version >= 8) out.boolean(false).boolean(false); // list no access rights
  },
  read(reply, version) {
    const brokers = reply.skipThrottleTime().structures(() => {
      const broker = { id: reply.int32(), host: reply.string(), port: reply.int32() };
      reply.string(); // rack
      return broker;
    });
    reply.string(); // cluster
    const topics = reply.skip(4 /* controller */).structures(() => {
      const errorCode = reply.int16();
      reply.string(); // name
      const partitions = reply.skip(1 /* is internal */).structures(() => {
        // One partition's error must not hide the others. It shows as a leader that is no broker.
        const [partition, leaderId] = [reply.skip(2).int32(), reply.int32()];
        const leaderEpoch = version >= 7 ? reply.int32() : NONE;
        for (let lists = 0; lists < 3; lists++) reply.list(() => reply.int32()); // replicas: all, in sync, offline
        // Brokers from before version 9 may give a stale epoch while a partition moves.
        return { partition, leaderId, leaderEpoch: version >= 9 ? leaderEpoch : NONE };
      });
      if (version >= 8) reply.skip(4); // access rights
      return { errorCode, partitions };
    });
    return { brokers, topics };
  },
};

export const findCoordinator: Request<{ type: 'group' | 'transaction'; id: string }, Broker> = {
  name: 'FindCoordinator',
  key: 10,
  versions: [1, 3],
  flexibleFrom: 3,
  write: (out, { type, id }) => out.string(id).int8(type === 'group' ? 0 : 1),
  read(reply) {
    reply.skipThrottleTime().expectNoError().string(); // the error's message
    return { host: reply.skip(4 /* id */).string(), port: reply.int32() };
  },
};

/** The first offset at or after the time, or `NONE`. */
export const listOffset: Request<LedPartition & { timestamp: number }, number> = {
  name: 'ListOffsets',
  key: 2,
  versions: [4, 7],
  flexibleFrom: 6,
  write(out, ask) {
    out.int32(NONE).int8(READ_COMMITTED);
    writeByTopic(out, [ask], ({ leaderEpoch, timestamp }) => out.int32(leaderEpoch).int64(timestamp));
  },
  read: (reply) =>
    readByTopic(reply.skipThrottleTime(), () => {
      const offset = Number(reply.expectNoError().skip(8 /* time */).int64());
      reply.skip(4); // leader's epoch
      return offset;
    })[0]!,
};

export interface FetchedPartition extends TopicPartition {
  errorCode: number;
  /** No transaction is open before this offset, so a reader of committed data may go this far. */
  stableOffset: number;
  aborted: { producerId: bigint; firstOffset: number }[];
  /** Record batches, of which the last may be cut short. */
  records: Buffer;
}

export const fetchRecords: Request<
  { waitMs: number; from: (LedPartition & { offset: number })[] },
  FetchedPartition[]
> = {
  name: 'Fetch',
  key: 1,
  versions: [6, 12],
  flexibleFrom: 12,
  write(out, { waitMs, from }, version) {
    out.int32(NONE).int32(waitMs).int32(1 /* byte is enough */).int32(FETCH_BYTES_MAX).int8(READ_COMMITTED);
    if (version >= 7) out.int32(0).int32(NONE); // a fetch of which the broker keeps no session
    writeByTopic(out, from, ({ leaderEpoch, offset }) => {
      if (version >= 9) out.int32(leaderEpoch);
      out.int64(offset);
      if (version >= 12) out.int32(NONE); // a follower's last epoch
      out.int64(NONE /* a follower's first offset */).int32(PARTITION_BYTES_MAX);
    });
    if (version >= 7) out.structures([], () => {}); // topics that leave the session
    if (version >= 11) out.string(''); // rack
  },
  read(reply, version) {
    reply.skipThrottleTime();
    if (version >= 7) reply.expectNoError().skip(4); // session
    return readByTopic(reply, (place) => {
      const errorCode = reply.int16();
      const stableOffset = Number(reply.skip(8 /* high watermark */).int64());
      const aborted = reply
        .skip(8 /* start of the log */)
        .structures(() => ({ producerId: reply.int64(), firstOffset: Number(reply.int64()) }));
      if (version >= 11) reply.skip(4); // preferred replica
      return { ...place, errorCode, stableOffset, aborted, records: reply.bytes() };
    });
  },
};

export const offsetCommit: Request<{ group: string; offsets: (TopicPartition & { offset: number })[] }, void> = {
  name: 'OffsetCommit',
  key: 8,
  versions: [3, 8],
  flexibleFrom: 8,
  write(out, { group, offsets }, version) {
    out.string(group).int32(NONE).string(''); // from no generation and no member
    if (version >= 7) out.string(null); // instance
    if (version <= 4) out.int64(NONE); // retention
    writeByTopic(out, offsets, ({ offset }) => {
      out.int64(offset);
      if (version >= 6) out.int32(NONE); // leader's epoch
      out.string(''); // note
    });
  },
  read: (reply) => void readByTopic(reply.skipThrottleTime(), () => reply.expectNoError()),
};

export interface PartitionRecords extends TopicPartition {
  records: Buffer;
}

export interface Produced extends TopicPartition {
  errorCode: number;
  /** Of the batch's first message. */
  offset: number;
}

export const produce: Request<{ transactionalId: string | null; batches: PartitionRecords[] }, Produced[]> = {
  name: 'Produce',
  key: 0,
  versions: [7, 9],
  flexibleFrom: 9,
  write(out, { transactionalId, batches }) {
    out.string(transactionalId).int16(ALL_REPLICAS).int32(PRODUCE_TIMEOUT_MS);
    writeByTopic(out, batches, ({ records }) => out.bytes(records));
  },
  read: (reply, version) =>
    readByTopic(reply, (place) => {
      const produced = { ...place, errorCode: reply.int16(), offset: Number(reply.int64()) };
      reply.skip(16); // time, and start of the log
      if (version >= 8) {
        reply.structures(() => reply.skip(4).string()); // errors by record
        reply.string(); // the error's message
      }
      return produced;
    }),
};

export const initProducerId: Request<
  { transactionalId: string | null; timeoutMs: number },
  Omit<ProducerIdentity, 'transactionalId'>
> = {
  name: 'InitProducerId',
  key: 22,
  versions: [0, 4],
  flexibleFrom: 2,
  write(out, { transactionalId, timeoutMs }, version) {
    out.string(transactionalId).int32(timeoutMs);
    if (version >= 3) out.int64(NONE).int16(NONE); // the producer that it was before
  },
  read: (reply) => ({ producerId: reply.skipThrottleTime().expectNoError().int64(), epoch: reply.int16() }),
};

function writeProducer(out: RequestWriter, { transactionalId, producerId, epoch }: ProducerIdentity): RequestWriter {
  return out.string(transactionalId).int64(producerId).int16(epoch);
}

export const addPartitions: Request<{ producer: ProducerIdentity; topic: string; partitions: number[] }, void> = {
  name: 'AddPartitionsToTxn',
  key: 24,
  versions: [0, 3],
  flexibleFrom: 3,
  write: (out, { producer, topic, partitions }) =>
    writeProducer(out, producer).structures([topic], () =>
      out.string(topic).list(partitions, (partition) => out.int32(partition)),
    ),
  read: (reply) => void readByTopic(reply.skipThrottleTime(), () => reply.expectNoError()),
};

export const endTransaction: Request<{ producer: ProducerIdentity; how: 'commit' | 'abort' }, void> = {
  name: 'EndTxn',
  key: 26,
  versions: [0, 3],
  flexibleFrom: 3,
  write: (out, { producer, how }) => writeProducer(out, producer).boolean(how === 'commit'),
  read: (reply) => void reply.skipThrottleTime().expectNoError(),
};

/** The ids of those that are in one of the states. Kafka has it since 3.0. */
export const listTransactions: Request<string[], string[]> = {
  name: 'ListTransactions',
  key: 66,
  versions: [0, 0],
  flexibleFrom: 0,
  write: (out, states) => out.list(states, (state) => out.string(state)).list([], () => {} /* of any producer */),
  read(reply) {
    reply
      .skipThrottleTime()
      .expectNoError()
      .list(() => reply.string()); // states that it does not know
    return reply.structures(() => {
      const id = reply.string();
      reply.skip(8 /* producer */).string(); // state
      return id;
    });
  },
};
