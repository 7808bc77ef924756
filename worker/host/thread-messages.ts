/** What a worker's main thread and a job's thread say to each other. */
import type { Log } from '../../shared/log.js';
import type { AttemptCommand, Deployment, SlotEvent } from '../../shared/protocol/control.js';
import type { FileAccess } from '../contracts/context.js';

export interface ThreadSetup {
  deployment: Deployment;
  /** Those that this thread runs. */
  slots: number[];
  /** Where the cluster's storage is. */
  data: string;
  files: FileAccess;
  memoryBytes: number;
  /** Shared memory with one number: the monotonic time until which this worker may write. */
  lease: Float64Array;
}

export interface FrameBytes {
  type: 'frame';
  slot: number;
  bytes: Uint8Array<ArrayBuffer>;
}

export type ToThread = FrameBytes | { type: 'command'; command: AttemptCommand } | { type: 'printed' };

export type FromThread =
  | FrameBytes
  | { type: 'event'; slot: number; event: SlotEvent }
  | { type: 'print'; bytes: Uint8Array<ArrayBuffer> }
  | { type: 'log'; level: keyof Log; fields: object; message: string };
