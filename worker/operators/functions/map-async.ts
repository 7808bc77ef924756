/**
 * `mapAsync`: several calls in flight, and their results in the records' order.
 * A batch is finished before the next thing is taken, so no call is ever in flight at a barrier.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { Batch } from '../../../shared/batch/batch.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { formatDuration } from '../../../shared/time/duration.js';
import { checkReturned, Misuse } from '../../code/node-code.js';
import type { NodeCode } from '../../contracts/code.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Operator } from '../../contracts/operator.js';
import { splitBefore, without } from '../spread.js';

const RETRY_FIRST_MS = 100;
const RETRY_MAX_MS = 10_000;
/** By then a call has failed for a second and a half, which is no hiccup. */
const TRIES_BEFORE_WARNING = 5;
const WARNED_REASON_CHARS_MAX = 500;

type Outcome = { value: unknown } | { reason: string };

class TimedOut extends Misuse {}

export function createMapAsync(
  { concurrency, retries, timeoutMs }: StepNode<'function'>,
  code: NodeCode,
  { clock, signal, index, log, warn }: SubtaskContext,
  backOff = sleepUnlessAborted,
): Operator {
  const call = code.functions.call!;
  const { resource: lifecycle } = code.functions;
  let opened: { resource: unknown } | undefined;
  let hasWarned = false;
  const inFlight = new Set<AbortController>();
  signal.addEventListener('abort', () => inFlight.forEach((abort) => abort.abort()));

  async function open(): Promise<void> {
    let cancelTimeout: (() => void) | undefined;
    try {
      await new Promise((resolve, reject) => {
        if (timeoutMs !== null) cancelTimeout = clock.after(timeoutMs, () => reject(timedOut('open', timeoutMs)));
        keepOpened().then(resolve, reject);
      });
    } catch (error) {
      // Whatever it connects to may be back after a restart.
      throw code.failure(error, false);
    } finally {
      cancelTimeout?.();
    }
  }

  async function keepOpened(): Promise<void> {
    opened = { resource: await lifecycle?.open?.({ index, signal }) };
    if (signal.aborted) await close();
  }

  async function close(): Promise<void> {
    if (!opened) return;
    const { resource } = opened;
    opened = undefined;
    try {
      await lifecycle?.close?.(resource);
    } catch (error) {
      // The attempt is over, so there is nothing left to fail.
      log.warn({}, `close failed: ${code.reason(error)}`);
    }
  }

  /** Never rejects. */
  async function outcomeOf(record: unknown): Promise<Outcome> {
    for (let tries = 1; ; tries++) {
      try {
        return { value: checkReturned(await callOnce(record), 'mapAsync') };
      } catch (error) {
        const isMistake = error instanceof Misuse && !(error instanceof TimedOut);
        if (isMistake || tries > retries || signal.aborted) return { reason: code.reason(error) };
        if (tries === TRIES_BEFORE_WARNING && !hasWarned) {
          hasWarned = true;
          const reason = code.reason(error).slice(0, WARNED_REASON_CHARS_MAX);
          warn(`A call has failed ${tries} times in a row, and the job waits for its retries: ${reason}.`);
        }
      }
      await backOff(Math.min(RETRY_FIRST_MS * 2 ** (tries - 1), RETRY_MAX_MS), signal);
      if (signal.aborted) return { reason: 'the attempt is over' };
    }
  }

  async function callOnce(record: unknown): Promise<unknown> {
    const abort = new AbortController();
    inFlight.add(abort);
    let cancelTimeout: (() => void) | undefined;
    try {
      return await new Promise((resolve, reject) => {
        if (timeoutMs !== null) {
          cancelTimeout = clock.after(timeoutMs, () => {
            reject(timedOut('mapAsync', timeoutMs));
            abort.abort();
          });
        }
        // A signal is costly to make, and few functions ask for it.
        const options = {
          resource: opened!.resource,
          get signal() {
            return abort.signal;
          },
        };
        Promise.resolve(call(record, options)).then(resolve, reject);
      });
    } finally {
      cancelTimeout?.();
      inFlight.delete(abort);
    }
  }

  function* process(batch: Batch): Iterable<Effect> {
    if (!opened && batch.length > 0) yield { wait: open() };
    const records = batch.records();
    const outcomes = new Array<Outcome | undefined>(records.length);
    let started = 0;
    let onOutcome: (() => void) | undefined;
    const work = async (): Promise<void> => {
      while (started < records.length && !signal.aborted) {
        const row = started++;
        outcomes[row] = await outcomeOf(records[row]);
        onOutcome?.();
      }
    };
    for (let worker = 0; worker < Math.min(concurrency, records.length); worker++) void work();

    for (let rest: Batch | undefined = Batch.ofRecords(records, batch), from = 0; rest;) {
      while (from < records.length && !outcomes[from])
        yield { wait: new Promise<void>((resolve) => (onOutcome = resolve)) };
      const values: unknown[] = [];
      const failures: RowFailure[] = [];
      for (let outcome; (outcome = outcomes[from]); from++) {
        if ('reason' in outcome) failures.push({ row: values.length, reason: outcome.reason });
        values.push('value' in outcome ? outcome.value : null);
      }
      const [done, next] = splitBefore(rest, values.length);
      yield* without(failures, done, Batch.ofRecords(values, done));
      rest = next;
    }
  }

  return { process, resources: { close } };
}

/** In real time, even under a test's clock, as it is the world outside that needs it. */
function sleepUnlessAborted(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => {});
}

function timedOut(what: string, timeoutMs: number): TimedOut {
  return new TimedOut(`${what} took longer than its timeout of ${formatDuration(timeoutMs)}`);
}
