/**
 * What the coordinator and a worker say to each other, over one WebSocket at `CONTROL_PATH`.
 *
 * An attempt goes: deploy → ready (each slot) → start → { checkpoint → snapshot → commit → committed }… → cancel.
 * Subtasks whose input has ended stay, and pass barriers on, so one last checkpoint commits a job's last rows.
 * When the connection closes, the worker drops all its jobs and joins again under a new id.
 */
import type { TraceFilter } from '../api/trace.js';
import type { Failure } from '../errors.js';
import type { Plan } from '../job/plan.js';
import type { SubtaskSnapshot } from '../storage/snapshot.js';
import type { Call } from './calls.js';
import type { SubtaskReport } from './report.js';
import type { TraceUpdate } from './trace.js';

export const PROTOCOL_VERSION = 2;
export const CONTROL_PATH = '/v1/control';

export const HEARTBEAT_INTERVAL_MS = 500;
/** A worker may write for this long after it sent a heartbeat that was answered. */
export const LEASE_MS = 3500;
/** Longer than the lease, so a worker has stopped writing before its work goes to another. */
export const WORKER_TIMEOUT_MS = 4000;

/** A message for any other attempt than the current one is dropped. */
export interface AttemptId {
  job: string;
  attempt: number;
}

export interface Deployment extends AttemptId {
  plan: Plan;
  /** By slot: who runs it, and the URL at which its peers reach that worker. */
  slots: { worker: string; address: string }[];
  restore: RestorePoint | null;
  /** Set to trace from the first record. */
  trace?: TraceFilter | undefined;
}

export interface RestorePoint {
  subtasks: SubtaskSnapshot[];
  /** It is another job's savepoint, whose transactions that job has committed. */
  foreign: boolean;
}

/**
 * Both make sources read what they have acknowledged, and then nothing more.
 * `drain` also ends time, so that every window fires before the barrier.
 */
export type StopMode = 'suspend' | 'drain';

export type AttemptCommand =
  | { type: 'start' }
  /** One at a time, with rising ids from 1. One that cannot be written fails the attempt. */
  | { type: 'checkpoint'; checkpointId: number; stop: StopMode | null }
  | { type: 'commit'; checkpointId: number }
  /** Comes before a user's cancel: do nothing more, and say how far you got. */
  | { type: 'halt' }
  /** Null ends the trace. */
  | { type: 'trace'; filter: TraceFilter | null }
  | { type: 'reply'; slot: number; callId: number; result: { value: unknown } | { failure: Failure } };

export type ToWorker =
  | { type: 'welcome'; workerId: string; data: string }
  | { type: 'refused'; reason: string }
  | { type: 'heartbeat-answer'; sentAtMs: number }
  | ({ type: 'deploy' } & Deployment)
  | (AttemptId & (AttemptCommand | { type: 'cancel' }))
  /** Answers `leaving`, once the worker's jobs have checkpointed. */
  | { type: 'dismissed' };

export type SlotEvent =
  /** State is restored, and the restore point's transactions are committed. */
  | { type: 'ready' }
  | { type: 'report'; subtasks: SubtaskReport[] }
  | ({ type: 'traced' } & TraceUpdate)
  /** Every subtask of the slot has seen the final watermark. An exact report comes just before. */
  | { type: 'ended' }
  | { type: 'snapshot'; checkpointId: number; subtasks: SubtaskSnapshot[] }
  /** An exact report comes just before. */
  | { type: 'committed'; checkpointId: number }
  /** An exact report comes just before. */
  | { type: 'halted' }
  /** The code `PEER_LOST` means that a link between workers broke, which is not the job's fault. */
  | { type: 'failed'; failure: Failure }
  | { type: 'call'; callId: number; call: Call };

export type SlotMessage = AttemptId & { slot: number } & SlotEvent;

export type ToCoordinator =
  | { type: 'hello'; protocol: number; name: string; address: string; pid: number; threads: number }
  | { type: 'heartbeat'; sentAtMs: number }
  | { type: 'leaving' }
  | SlotMessage;
