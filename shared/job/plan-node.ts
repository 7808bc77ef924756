/** Plans one node from its checked options and what flows into it. */
import { zoneDoubt } from '../time/zone-abbreviations.js';
import { APPEND_ONLY } from './changelog.js';
import type { SinkConnector, SourceConnector } from './connectors/connector.js';
import { SINK_CONNECTORS, type SinkSpec, SOURCE_CONNECTORS, type SourceSpec } from './connectors/specs.js';
import type { JobOptions } from './document.js';
import { planEventTime } from './event-time.js';
import { type FormatSpec, schemaOfFormat } from './formats/formats.js';
import type { Report } from './job-error.js';
import type { NodeBase, Port } from './node.js';
import type { PlanNode, SinkNode, SourceNode } from './plan.js';
import {
  cannotBeSpread,
  type Incoming,
  orderedParallelism,
  planEdge,
  refuseReordering,
  reorderedAfter,
  warnOfReordering,
} from './plan-edges.js';
import type { SinkOptions, SourceOptions, StepOptions } from './schema/nodes.js';
import { checkUpdatingInput, planSinkKey } from './sink-key.js';
import { stepKind, type StepNode } from './steps/kinds.js';
import { ANY_SUBTASK } from './steps/step-kind.js';
import { checkFields, rejectedStream, type Stream, union } from './stream.js';

export interface NodeContext {
  id: string;
  job: JobOptions;
  /** The job's, after any rescale. */
  parallelism: number;
  incoming: readonly Incoming[];
  /** A step downstream needs the records in the order in which they were read. */
  keepsOrder: boolean;
  keepsOneTime: (id: string) => boolean;
  isSource: (id: string) => boolean;
  report: Report;
  warn: (sentence: string) => void;
}

export interface Planned {
  node: PlanNode;
  /** By side. */
  inputs: readonly Stream[];
  outputs: Record<Port, Stream>;
}

export function planSource(options: SourceOptions, { id, job, parallelism, report, warn }: NodeContext): Planned {
  const connector: SourceConnector = SOURCE_CONNECTORS[options.type];
  const spec = connector.spec(options, { parallelism: options.parallelism ?? job.parallelism, report });
  const format = options.format as FormatSpec | undefined;
  const { time = connector.time ?? undefined, watermark, onError } = options;
  const doubt = time && zoneDoubt(time.zone);
  if (doubt) warn(`time.zone ${doubt}.`);
  if (watermark && !time)
    report(['time'], 'A watermark needs event times. Say where they are, as in time: { field: ts }.');
  if (connector.single && (options.parallelism ?? 1) > 1) {
    report(
      ['parallelism'],
      `A ${options.type} source has one subtask. Remove this, and set it on the steps that follow.`,
    );
  }
  const out: Stream = {
    schema: planEventTime({ time, watermark }, connector.schema(schemaOfFormat(format), spec), report),
    changelog: APPEND_ONLY,
    untimedFrom: time || watermark ? undefined : id,
    unmarkedFrom: watermark ? undefined : id,
    endlessFrom: connector.ends(spec) ? undefined : id,
    strict: watermark?.strict ?? false,
    failOnError: onError === 'fail',
    reorderedAt: undefined,
    windows: undefined,
  };
  const node: SourceNode = {
    id,
    type: 'source',
    parallelism: connector.single ? 1 : (options.parallelism ?? parallelism),
    inputs: [],
    onError,
    keepsOneTime: false,
    connector: { type: options.type, ...spec } as SourceSpec,
    format,
    time,
    watermark,
    fields: 'all',
  };
  return { node, inputs: [], outputs: { out, late: out, rejected: rejectedStream(id, out) } };
}

export function planStep(options: StepOptions, context: NodeContext): Planned {
  const { id, job, incoming, report, warn } = context;
  const kind = stepKind(options);
  const failOnError = options.onError === 'fail' || incoming.some(({ stream }) => stream.failOnError);
  const inputs = kind.sides.map((option, side): Stream => {
    const input = { ...union(incoming.filter((edge) => edge.side === side).map(({ stream }) => stream)), failOnError };
    const refusal = input.changelog.mode === 'retract' && kind.refusesUpdates(options, side);
    if (!refusal) return input;
    report([option], `Its input is an updating stream, whose rows can be taken back. ${refusal}`);
    // Whatever else is wrong with such an input would only be an echo.
    return { ...input, changelog: APPEND_ONLY, untimedFrom: undefined, unmarkedFrom: undefined };
  }) as [Stream, ...Stream[]];
  const {
    spec,
    out,
    late = inputs[0],
    windows,
  } = kind.plan(options, {
    id,
    inputs,
    sides: kind.sides,
    parallelism: options.parallelism ?? context.parallelism,
    hasCode: job.code !== undefined,
    isSource: context.isSource,
    report,
    warn,
  });

  const followsInput = !kind.isKeyed && (context.keepsOrder || incoming.some(cannotBeSpread));
  const parallelism = options.parallelism ?? (followsInput ? orderedParallelism(incoming) : context.parallelism);
  const edges = incoming.map((edge) => planEdge(edge, parallelism, kind.input(spec, edge.side)));
  const base: NodeBase = {
    id,
    parallelism,
    inputs: edges,
    onError: failOnError ? 'fail' : 'reject',
    keepsOneTime:
      kind.watermarks(spec) !== 'own' &&
      edges.every(({ routing, from }) => routing !== 'forward' || context.keepsOneTime(from)),
  };
  const reorderedAt = kind.isKeyed ? undefined : reorderedAfter(base, incoming);
  checkUpdatesKeepOrder(base, incoming, report);
  if (kind.needsArrivalOrder(options)) warnOfReordering(reorderedAfter(base, incoming), warn);
  const results: Stream = { ...out, reorderedAt, windows };
  return {
    node: { ...spec, ...base, type: options.type } as StepNode,
    inputs,
    outputs: {
      out: results,
      late: { ...late, reorderedAt, windows: undefined },
      rejected: rejectedStream(id, results),
    },
  };
}

export function planSink(options: SinkOptions, context: NodeContext): Planned {
  const { id, job, incoming, report } = context;
  const connector: SinkConnector = SINK_CONNECTORS[options.type];
  const input = union(incoming.map(({ stream }) => stream));
  const { schema, changelog } = input;
  const writesByKey =
    connector.writesByKey === 'always' || (connector.writesByKey === 'updates' && changelog.mode === 'retract');
  const spec = connector.spec(options, {
    changelog,
    commitIntervalMs: options.delivery === 'at-least-once' ? null : job.checkpoint,
    keyOf(given) {
      if (writesByKey) return planSinkKey(given, input, context);
      checkFields(schema, given ?? [], ['key'], report);
      return given;
    },
    report,
  });
  if (changelog.mode === 'retract' && !connector.blind) checkUpdatingInput(changelog, writesByKey, context);
  if (options.delivery === 'exactly-once' && connector.delivery !== 'exactly-once') {
    report(
      ['delivery'],
      `A ${options.type} sink cannot take back what it wrote, so it is at-least-once. Remove this, or use another sink.`,
    );
  }
  const followsInput = writesByKey || incoming.some(cannotBeSpread);
  const parallelism = options.parallelism ?? (followsInput ? orderedParallelism(incoming) : context.parallelism);
  const node: SinkNode = {
    id,
    type: 'sink',
    parallelism,
    inputs: incoming.map((edge) => planEdge(edge, parallelism, ANY_SUBTASK)),
    onError: input.failOnError ? 'fail' : 'reject',
    keepsOneTime: false,
    connector: { type: options.type, ...spec } as SinkSpec,
    delivery: job.checkpoint === null ? 'at-least-once' : (options.delivery ?? connector.delivery),
    schema,
    changelog,
  };
  if (writesByKey) refuseReordering(id, reorderedAfter(node, incoming), report);
  else checkUpdatesKeepOrder(node, incoming, report);
  return { node, inputs: [input], outputs: { out: input, late: input, rejected: rejectedStream(id, input) } };
}

function checkUpdatesKeepOrder(node: NodeBase, incoming: readonly Incoming[], report: Report): void {
  const isSpread = incoming.some((edge, index) => cannotBeSpread(edge) && node.inputs[index]!.routing === 'rebalance');
  if (isSpread && node.parallelism > 1) refuseReordering(node.id, reorderedAfter(node, incoming), report);
}
