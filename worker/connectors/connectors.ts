/** The table of connectors. Each is loaded on first use, since some have heavy clients. */
import type { SinkSpec, SourceSpec } from '../../shared/job/connectors/specs.js';
import type { SinkNode, SourceNode } from '../../shared/job/plan.js';
import type { Connectors, SinkNodeOf, SourceNodeOf } from '../contracts/connectors.js';
import type { ConnectorContext } from '../contracts/context.js';
import type { Sink } from '../contracts/sink.js';
import type { Source } from '../contracts/source.js';
import { withSecretsRevealed } from './secrets.js';

type Load<Node, Connector> = () => Promise<(node: Node, context: ConnectorContext) => Connector | Promise<Connector>>;

const sources: { [T in SourceSpec['type']]: Load<SourceNodeOf<T>, Source> } = {
  file: async () => (await import('./file/file-source.js')).createFileSource,
  generator: async () => (await import('./generator.js')).createGeneratorSource,
  http: async () => (await import('./http.js')).createHttpSource,
  kafka: async () => (await import('./kafka/source.js')).createKafkaSource,
  socket: async () => (await import('./socket/source.js')).createSocketSource,
};

const sinks: { [T in SinkSpec['type']]: Load<SinkNodeOf<T>, Sink> } = {
  custom: async () => (await import('./custom.js')).createCustomSink,
  discard: async () => (await import('./discard.js')).createDiscardSink,
  file: async () => (await import('./file/file-sink.js')).createFileSink,
  kafka: async () => (await import('./kafka/sink.js')).createKafkaSink,
  postgres: async () => (await import('./postgres/sink.js')).createPostgresSink,
  print: async () => (await import('./print.js')).createPrintSink,
  results: async () => (await import('./results.js')).createResultsSink,
};

export const connectors: Connectors = {
  async createSource(node, context) {
    const load = sources[node.connector.type] as Load<SourceNode, Source>;
    return (await load())(withSecretsRevealed(node), context);
  },
  async createSink(node, context) {
    const load = sinks[node.connector.type] as Load<SinkNode, Sink>;
    return (await load())(withSecretsRevealed(node), context);
  },
};
