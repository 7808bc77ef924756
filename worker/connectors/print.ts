/** The `print` sink: one JSON value a line, on the worker's standard output. */
import type { SinkNodeOf } from '../contracts/connectors.js';
import type { ConnectorContext } from '../contracts/context.js';
import type { Sink } from '../contracts/sink.js';
import { createEncoder } from '../formats/text/encoder.js';

export function createPrintSink(_node: SinkNodeOf<'print'>, context: ConnectorContext): Sink {
  const encoder = createEncoder();
  return {
    write: (batch) => context.print(encoder.encode(batch)),
    prepare: () => Promise.resolve(undefined),
  };
}
