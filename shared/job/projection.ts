/** Works out, from the sinks backwards, which fields each source must decode. */
import { fieldsOf } from '../expression/syntax.js';
import { SINK_CONNECTORS } from './connectors/specs.js';
import type { PlanNode, Port, SourceNode, WatermarkNode } from './plan.js';

/** What is read of some records: these fields by name, and perhaps every other too. */
interface Demand {
  named: readonly string[];
  all: boolean;
}

/** `nodes` are in the plan's order. */
export function projectSources(nodes: readonly PlanNode[]): PlanNode[] {
  const demands = new Map<string, Demand>();
  const inUnion = new Set<string>();
  const demandOn = (id: string, port: Port): Demand => demands.get(`${id}.${port}`) ?? { named: [], all: false };

  return nodes
    .toReversed()
    .map((node): PlanNode => {
      // A rejected record is shown whole.
      const shown = { named: [], all: demands.has(`${node.id}.rejected`) };
      const demand = merge(ownDemand(node, demandOn(node.id, 'out')), demandOn(node.id, 'late'), shown);
      for (const { from, port } of node.inputs) demands.set(`${from}.${port}`, merge(demandOn(from, port), demand));
      const joins = node.inputs.length > 1 || (inUnion.has(node.id) && node.type !== 'window');
      if (joins) for (const { from } of node.inputs) inUnion.add(from);
      if (node.type !== 'source') return node;
      return {
        ...node,
        fields: demand.all ? 'all' : [...demand.named],
        namedFields: [...demand.named],
        ...(inUnion.has(node.id) && { isInUnion: true }),
      };
    })
    .reverse();
}

/** What a node reads of the records that reach it, given what is read of its output. */
function ownDemand(node: PlanNode, downstream: Demand): Demand {
  switch (node.type) {
    case 'source':
    case 'watermark':
      return merge({ named: eventTimeFields(node), all: callsFunctions(node) }, downstream);
    case 'function':
    case 'process':
      return { named: [], all: true };
    case 'filter':
      return merge(only(fieldsOf(node.where)), downstream);
    case 'map': {
      const replaced = new Set([...node.set.map(([field]) => field), ...(node.drop ?? [])]);
      const wanted =
        node.keep?.filter((field) => downstream.all || downstream.named.includes(field)) ?? downstream.named;
      const passed = { named: wanted.filter((field) => !replaced.has(field)), all: downstream.all && !node.keep };
      return merge(only(node.set.flatMap(([, expression]) => fieldsOf(expression))), passed);
    }
    case 'window':
      return only([
        ...node.key,
        ...node.aggregates.flatMap((aggregate) => (aggregate.of ? fieldsOf(aggregate.of) : [])),
      ]);
    case 'sink':
      return { named: [], all: !SINK_CONNECTORS[node.connector.type].blind };
  }
}

function eventTimeFields({ time, watermark }: SourceNode | WatermarkNode): string[] {
  return [...(time ? [time.field] : []), ...(watermark?.type === 'punctuated' ? fieldsOf(watermark.when) : [])];
}

function callsFunctions(node: SourceNode | WatermarkNode): boolean {
  return node.watermark?.type === 'custom' || (node.type === 'watermark' && node.timeFunction === true);
}

function only(named: readonly string[]): Demand {
  return { named, all: false };
}

function merge(...demands: Demand[]): Demand {
  return { named: [...new Set(demands.flatMap(({ named }) => named))], all: demands.some(({ all }) => all) };
}
