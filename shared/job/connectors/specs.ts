/** Every kind of source and sink, and the checked options that a worker is given for each. */
import type { SinkConnector, SourceConnector } from './connector.js';
import { customSink } from './custom.js';
import { discardSink } from './discard.js';
import { fileSink, fileSource } from './file.js';
import { generatorSource } from './generator.js';
import { httpSource } from './http.js';
import { kafkaSink, kafkaSource } from './kafka.js';
import { postgresSink } from './postgres.js';
import { printSink } from './print.js';
import { resultsSink } from './results.js';
import { socketSource } from './socket.js';

export const SOURCE_CONNECTORS = {
  file: fileSource,
  generator: generatorSource,
  http: httpSource,
  kafka: kafkaSource,
  socket: socketSource,
};

export const SINK_CONNECTORS = {
  custom: customSink,
  discard: discardSink,
  file: fileSink,
  kafka: kafkaSink,
  postgres: postgresSink,
  print: printSink,
  results: resultsSink,
};

type SpecOf<Table extends Record<string, { spec(...input: never): object }>> = {
  [Type in keyof Table]: { type: Type } & ReturnType<Table[Type]['spec']>;
}[keyof Table];

export type SourceSpec = SpecOf<typeof SOURCE_CONNECTORS>;
export type SinkSpec = SpecOf<typeof SINK_CONNECTORS>;

export function sourceKind({ type }: SourceSpec): SourceConnector {
  return SOURCE_CONNECTORS[type];
}

export function sinkKind({ type }: SinkSpec): SinkConnector {
  return SINK_CONNECTORS[type];
}
