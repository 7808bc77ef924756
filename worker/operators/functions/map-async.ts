/**
 * `mapAsync`: several calls in flight, and their results in the records' order.
 * A batch is finished before the next thing is taken, so no call is ever in flight at a barrier.
 */
import { Batch } from '../../../shared/batch/batch.js';
import type { RowFailure } from '../../../shared/batch/rejection.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import { formatDuration } from '../../../shared/time/duration.js';
import { checkReturned, Misuse } from '../../code/node-code.js';
import type { NodeCode } from '../../contracts/code.js';
import type { SubtaskContext } from '../../contracts/context.js';
import type { Effect, Operator } from '../../contracts/operator.js';
import { splitBefore, without } from '../spread.js';

type Outcome = { value: unknown } | { reason: string };

export function createMapAsync(
  { concurrency, timeoutMs }: StepNode<'function'>,
  code: NodeCode,
  { clock, signal }: SubtaskContext,
): Operator {
  const call = code.functions.call!;
  const inFlight = new Set<AbortController>();
  signal.addEventListener('abort', () => inFlight.forEach((abort) => abort.abort()));

  /** Never rejects. */
  async function attempt(record: unknown): Promise<Outcome> {
    const abort = new AbortController();
    inFlight.add(abort);
    let cancelTimeout: (() => void) | undefined;
    try {
      const value = await new Promise((resolve, reject) => {
        if (timeoutMs !== null) {
          cancelTimeout = clock.after(timeoutMs, () => {
            reject(new Misuse(`mapAsync took longer than its timeout of ${formatDuration(timeoutMs)}`));
            abort.abort();
          });
        }
        // A signal is costly to make, and few functions ask for it.
        const options = {
          get signal() {
            return abort.signal;
          },
        };
        Promise.resolve(call(record, options)).then(resolve, reject);
      });
      return { value: checkReturned(value, 'mapAsync') };
    } catch (error) {
      return { reason: code.reason(error) };
    } finally {
      cancelTimeout?.();
      inFlight.delete(abort);
    }
  }

  function* process(batch: Batch): Iterable<Effect> {
    const records = batch.records();
    const outcomes = new Array<Outcome | undefined>(records.length);
    let started = 0;
    let onOutcome: (() => void) | undefined;
    const work = async (): Promise<void> => {
      while (started < records.length && !signal.aborted) {
        const row = started++;
        outcomes[row] = await attempt(records[row]);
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

  return { process };
}
