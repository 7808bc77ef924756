/** How the runtime gets the source or sink for a node. */
import type { SinkSpec, SourceSpec } from '../../shared/job/connectors/specs.js';
import type { SinkNode, SourceNode } from '../../shared/job/plan.js';
import type { ConnectorContext } from './context.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';

export type SourceNodeOf<T extends SourceSpec['type']> = SourceNode & { connector: SourceSpec & { type: T } };
export type SinkNodeOf<T extends SinkSpec['type']> = SinkNode & { connector: SinkSpec & { type: T } };

/** The simulator and `strandline/testing` pass their own. */
export interface Connectors {
  createSource(node: SourceNode, context: ConnectorContext): Promise<Source>;
  createSink(node: SinkNode, context: ConnectorContext): Promise<Sink>;
}
