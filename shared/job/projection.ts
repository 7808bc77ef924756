/** Works out, from the sinks backwards, what is read of each stream, so that nothing else is decoded, made or sent. */
import { prefixesOf } from '../batch/paths.js';
import type { Schema } from '../types/schema.js';
import { sinkKind, type SinkSpec } from './connectors/specs.js';
import { type Demand, expectedOf, mergeDemands, NOTHING, WHOLE_RECORDS } from './demand.js';
import { eventTimeDemand } from './event-time.js';
import type { Edge } from './node.js';
import { isStep, type PlanNode, type SinkNode, type SourceNode } from './plan.js';
import type { Planned } from './plan-node.js';
import { needsDeletions } from './sink-key.js';
import { stepKind, type StepNode } from './steps/kinds.js';
import { keyOf } from './steps/step-kind.js';

/** What the readers of one output want of it. */
interface Wanted extends Demand {
  deletions: boolean;
  /** Its records meet others downstream, so a named field may be meant for those. */
  isInUnion: boolean;
}

const UNREAD: Wanted = { ...NOTHING, deletions: false, isInUnion: false };

/** `planned` is in the plan's order. */
export function project(planned: readonly Planned[]): PlanNode[] {
  const wanted = new Map<string, Wanted>();
  const byEdge = new Map<Edge, Wanted>();
  const nodes = planned.toReversed().map(({ node, inputs, outputs }): PlanNode => {
    const [out = UNREAD, late, rejected] = (['out', 'late', 'rejected'] as const).map((port) =>
      wanted.get(`${node.id}.${port}`),
    );
    const sides = isStep(node) && stepKind(node).sides.length > 1 ? stepKind(node).sides : [];
    // Late records leave as they came, or inside one that names their side. A rejected record is shown whole.
    const aside = rejected || (late && sides.length > 0) ? WHOLE_RECORDS : NOTHING;
    const setAside = mergeDemands(late && sides.length === 0 ? late : NOTHING, aside);
    if (node.type === 'source')
      return projectSource(node, mergeDemands(eventTimeDemand(node), out, setAside), out, outputs.out.schema);

    const passed = new Set<string>();
    const edges = node.inputs.map((edge) => {
      const { demand, ...needs } = isStep(node)
        ? stepDemand(node, edge.side, out, late !== undefined)
        : sinkDemand(node);
      const passesRows = isStep(node) && !stepKind(node).isKeyed;
      const own: Wanted = {
        ...mergeDemands(demand, setAside),
        deletions:
          node.type === 'sink'
            ? wantsDeletions(node)
            : passesRows && out.deletions && inputs[edge.side]!.changelog.mode === 'upsert',
        isInUnion:
          node.inputs.some((other) => other !== edge && other.side === edge.side) ||
          (out.isInUnion && (passesRows || demand.all)),
      };
      for (const name of expectedOf(demand)) passed.add(name);
      const output = `${edge.from}.${edge.port}`;
      wanted.set(output, mergeWanted(wanted.get(output) ?? UNREAD, own));
      const projected = { ...edge, ...needs };
      byEdge.set(projected, own);
      return projected;
    });
    const isPassed = (name: string): boolean => passed.has(name) || sides.includes(prefixesOf(name).at(-1)!);
    const watchedFields = uncertain(expectedOf(out), outputs.out.schema).filter((name) => !isPassed(name));
    return { ...node, inputs: edges, watchedFields, isInUnion: out.isInUnion, sendsDeletions: out.deletions };
  });
  for (const [edge, { deletions }] of byEdge)
    edge.dropsDeletions = !deletions && wanted.get(`${edge.from}.${edge.port}`)!.deletions;
  return nodes.reverse();
}

function projectSource(node: SourceNode, demand: Demand, { isInUnion }: Wanted, schema: Schema): SourceNode {
  const expected = expectedOf(demand);
  return {
    ...node,
    fields: demand.all ? 'all' : [...new Set(demand.named.flatMap(prefixesOf))],
    namedFields: expected,
    watchedFields: uncertain(expected, schema),
    ...(isInUnion && { isInUnion }),
  };
}

function stepDemand(
  node: StepNode,
  side: number,
  out: Demand,
  hasLateReader: boolean,
): { demand: Demand } & Pick<Edge, 'selection' | 'fields'> {
  const kind = stepKind(node);
  const needs = kind.input(node, side);
  const [key, selectors] = [keyOf(needs), needs.selectors];
  const read = kind.reads(node, out, side);
  const named = [...new Set([...key, ...read.named])].filter((name) => !selectors.includes(name));
  const optional = read.optional?.filter((name) => !key.includes(name)) ?? [];
  const demand = { named, optional, all: read.all || selectors.length > 0 };
  if (!kind.isKeyed) return { demand };
  const kept = read.all ? 'all' : read.named;
  const spellsNumbers = typeof needs.to === 'object' && needs.to.spellsNumbers;
  // The step keeps the key's fields as they were, so the spelled ones travel beside them.
  if (spellsNumbers)
    return { demand, fields: kept, selection: { functions: [], fields: key, keepsRecords: true, spellsNumbers } };
  if (!demand.all) return { demand, fields: kept };
  const keepsRecords = read.all || hasLateReader || kind.reads(node, WHOLE_RECORDS, side).all;
  const fields = keepsRecords ? key.filter((name) => !selectors.includes(name)) : named;
  return { demand, fields: kept, selection: { functions: selectors, fields, keepsRecords } };
}

function sinkDemand({ connector }: SinkNode): { demand: Demand } {
  return { demand: { named: sinkKeyOf(connector), all: !sinkKind(connector).blind } };
}

function wantsDeletions({ connector, changelog }: SinkNode): boolean {
  return sinkKind(connector).writesByKey === 'always' && needsDeletions(sinkKeyOf(connector), changelog);
}

function sinkKeyOf(connector: SinkSpec): readonly string[] {
  return ('key' in connector && connector.key) || [];
}

function uncertain(names: readonly string[], { fields }: Schema): string[] {
  const certain = new Set(fields.map(({ name }) => name));
  return names.filter((name) => !certain.has(name));
}

function mergeWanted(a: Wanted, b: Wanted): Wanted {
  return { ...mergeDemands(a, b), deletions: a.deletions || b.deletions, isInUnion: a.isInUnion || b.isInUnion };
}
