/** The `print` sink: one JSON value a line, on the worker's standard output. */
import type { SubtaskContext } from '../context.js';
import { createEncoder } from '../formats/encoder.js';
import type { SinkNodeOf } from './connectors.js';
import type { Sink } from './sink.js';

export function createPrintSink(_node: SinkNodeOf<'print'>, context: SubtaskContext): Sink {
  const encoder = createEncoder();
  return {
    write: (batch) => context.print(encoder.encode(batch)),
    prepare: () => Promise.resolve(undefined),
  };
}
