/**
 * A format turns bytes into batches, and batches into bytes. Connectors move the bytes, and know formats only by this.
 * A position is plain data that is stored in checkpoints. Only the format looks inside it, and every later release of
 * the format must open it.
 */
import type { Batch, PartitionId } from '../../shared/batch/batch.js';
import type { Rejection } from '../../shared/batch/rejected-record.js';
import type { SourceNode } from '../../shared/job/plan.js';
import type { Verdict } from '../../shared/time/time-judge.js';

/** Records in their partition's order, with `origin` set, and those among them that could not be read. */
export interface Decoded {
  batch: Batch;
  rejected: readonly Rejection[];
  /** A sentence for the user, if they may have been misread. */
  warning?: string | undefined;
  /** With a partition's first records, from a source that can look ahead: how its time column is to be read. */
  timeVerdict?: Verdict | undefined;
}

/** What the job wants of the records, so that a format may leave the rest undecoded. A source's node will do. */
export type Projection = Pick<SourceNode, 'fields' | 'namedFields' | 'isInUnion' | 'time'>;

/** One format with its options. It has the methods that `reads` and `writes` declare in `shared/job/formats`. */
export interface Format<Position = unknown> {
  readMessages?(projection: Projection, partition: PartitionId): MessageDecoder;
  readStream?(projection: Projection, partition: PartitionId, position?: Position): StreamDecoder<Position>;
  /** Rejects if the file is not in this format. */
  readFile?(
    projection: Projection,
    partition: PartitionId,
    file: RandomAccessFile,
    position?: Position,
  ): Promise<FileDecoder<Position>>;
  writeMessages?(): MessageEncoder;
  writeFile?(): FileEncoder;
}

/** A format that has these methods. */
export type FormatWith<Method extends keyof Format, Position = unknown> = Format<Position> &
  Required<Pick<Format<Position>, Method>>;

/**
 * For messages that are framed already, as Kafka's are. `positions` rise, one for each message, and the `origin` of a
 * row or a rejection says which message it came from. The connector's own offset is all that a checkpoint needs.
 */
export type MessageDecoder = (messages: readonly Uint8Array[], positions: ArrayLike<number>) => Decoded;

/**
 * For bytes that arrive in pieces: one document (a file, a connection), or several (HTTP bodies). The records do not
 * depend on where the pieces are cut.
 */
export interface StreamDecoder<Position = unknown> {
  /** What is held and not yet decoded. The caller keeps it bounded by calling `next` before it pushes more. */
  readonly bufferedBytes: number;
  /** On average, of late. It helps the caller to size its reads. */
  readonly bytesPerRecord: number | undefined;
  /** The position's document has at least so many bytes: a shorter one is another. */
  readonly documentBytesMin: number;
  /**
   * Goes on in the middle of the given position's document; otherwise the first push starts a new one.
   * Returns the byte of that document from which to push, which is 0 unless the caller `canSeek`.
   */
  resume(canSeek: boolean): number;
  /**
   * Takes any piece of the stream, which must not be changed afterwards. With `moreIsReady`, as in the middle of a file,
   * the decoder may wait for more before it decides anything.
   */
  push(bytes: Uint8Array, moreIsReady?: boolean): void;
  /** Ends the document. Another may follow. */
  end(): void;
  /** At most `rowsWanted` records, rejected ones included. Undefined once all that was pushed is used up. */
  next(rowsWanted?: number): Decoded | undefined;
  /** Just past the records that `next` has returned. */
  position(): Position;
  /** The start of a stream that takes this one's place, as after a rotation, with what may carry over to it. */
  successorPosition(): Position;
}

export interface RandomAccessFile {
  readonly size: number;
  /** Fewer bytes only where the file ends. */
  read(offset: number, length: number): Promise<Buffer>;
}

/** For a file that cannot be read from front to back, such as one whose index is at its end. */
export interface FileDecoder<Position = unknown> {
  /** At most `rowsWanted` records, rejected ones included. Undefined at the end. Calls never overlap. */
  next(rowsWanted: number): Promise<Decoded | undefined>;
  /** Just past the records that `next` has returned. Never called while `next` is at work. */
  position(): Position;
}

export interface MessageEncoder {
  /** A message for each record. */
  encodeEach(batch: Batch): Buffer[];
}

/** Writes one file after another. Each is a header, what `encodeRows` gave, and a trailer. The bytes are the caller's. */
export interface FileEncoder {
  /**
   * `rowEnds` has for each record the next offset at which a file may end. A format that holds records back, to write
   * them in blocks, gives the length of `bytes` for all of them.
   */
  encodeRows(batch: Batch): { bytes: Buffer; rowEnds: Uint32Array };
  /** What belongs before the last records. When it changes they start a new file, so only without a trailer may it. */
  header(): Buffer;
  /** Ends the file: all that was held back, and any index. */
  trailer(): Buffer;
}
