/** What the slots of one attempt send each other. Between two slots, frames arrive in the order they were sent. */
import { Batch, type PartitionId } from '../../shared/batch/batch.js';
import type { Rejection } from '../../shared/batch/rejected-record.js';
import { decodeMessage, encodeMessage } from '../../shared/protocol/codec.js';
import type { IdleMark } from '../contracts/operator.js';
import type { Progress } from '../time/progress.js';
import { decodeBatch, encodeBatch, type EncodedBatch } from './batch-codec.js';

/**
 * What a channel carries. Watermarks are inside batches, and the final one is the end mark.
 * Records are rejected on a channel if their key could not be computed.
 */
export type Element = Batch | IdleMark | { barrier: number } | { rejected: readonly Rejection[] };

/**
 * Every subtask sends this barrier before its first record, and saves nothing at it. Aligning on it lets a receiver
 * learn which inputs are idle or have ended before any record is judged, so that no result depends on that race.
 */
export const OPENING_BARRIER = 0;

/** A channel is known by its receiver: node, subtask, and its number among that subtask's inputs. */
export interface ChannelId {
  node: string;
  subtask: number;
  input: number;
}

export interface Credit {
  elements: number;
  /** How often the channel has woken from idleness, or null while it is not part of the receiver's minimum. */
  countedAfterWakes: number | null;
}

export interface AssignedPartition {
  id: PartitionId;
  /** Where it starts, if its source says so. */
  position: unknown;
}

export type Frame<E = Element> =
  | { type: 'element'; channel: ChannelId; element: E }
  | { type: 'credit'; channel: ChannelId; credit: Credit }
  /** From a source's subtask 0: more partitions to read, and whether they are the last. */
  | { type: 'partitions'; node: string; partitions: AssignedPartition[]; last: boolean }
  /** To a source's subtask 0, and its answer: partitions that appeared later now hold time back, here and everywhere. */
  | { type: 'partitions-taken' | 'partitions-all-taken'; node: string }
  | { type: 'slot-progress'; slot: number; progress: Progress }
  | { type: 'job-progress'; progress: Progress };

/** An element that is too large for a link is not sent, and comes back in pieces. */
export type SendFrame = (slot: number, frame: Frame) => Element[] | undefined;

type WireFrame = Frame<Exclude<Element, Batch> | { batch: EncodedBatch }>;

/** The result shares its memory with nothing, so sending it to another thread copies nothing else. */
export function encodeFrame(frame: Frame): Uint8Array<ArrayBuffer> {
  const isBatch = frame.type === 'element' && frame.element instanceof Batch;
  return new Uint8Array(
    encodeMessage(isBatch ? { ...frame, element: { batch: encodeBatch(frame.element as Batch) } } : frame),
  );
}

export function decodeFrame(bytes: Uint8Array): Frame {
  const frame = decodeMessage<WireFrame>(bytes);
  if (frame.type !== 'element') return frame;
  const { element } = frame;
  return { ...frame, element: 'batch' in element ? decodeBatch(element.batch) : element };
}
