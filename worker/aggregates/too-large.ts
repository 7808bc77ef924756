/** An exact aggregate keeps its values. One that outgrows its limit fails its own job, before it can harm the worker. */
import { StrandlineError } from '../../shared/errors.js';

/** `what` is the aggregate with its field, and `wayOut` a sentence. */
export function tooLarge(what: string, count: number, wayOut: string): StrandlineError {
  const message = `${what} holds ${count.toLocaleString('en-US')} values for one key, and has no room for more. ${wayOut}`;
  return new StrandlineError('AGGREGATE_TOO_LARGE', message, { fatal: true });
}
