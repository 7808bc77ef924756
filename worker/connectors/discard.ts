/** The `discard` sink. The runtime counts what it is given, as for any sink. */
import type { Sink } from '../contracts/sink.js';

export function createDiscardSink(): Sink {
  return { write: () => undefined, prepare: () => Promise.resolve(undefined) };
}
