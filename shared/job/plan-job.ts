/** From a job document to its plan, or to a refusal that names all that is wrong with it. */
import { SINK_CONNECTORS, SOURCE_CONNECTORS } from './connectors/specs.js';
import { type Declared, type JobOptions, readDocument } from './document.js';
import { type Link, linkNodes } from './graph.js';
import { Problems, type Report } from './job-error.js';
import { CHANNELS_MAX } from './limits.js';
import { checkOrder, needsOrder, orderedParallelism } from './order.js';
import type { Edge, Plan, PlanNode } from './plan.js';
import { isKeyBy, needsCode } from './plan-code.js';
import { type NodeContext, type Planned, planSink, planSource, planStep } from './plan-nodes.js';
import { projectSources } from './projection.js';
import { check } from './schema/issues.js';
import { jobOptions, parallelism as parallelismOption } from './schema/nodes.js';
import { union } from './stream.js';
import { watermarkMakersOf } from './watermark-makers.js';

/** `rescale.parallelism` replaces the job's; nodes with their own keep it. Throws a JobError. */
export function planJob(document: unknown, rescale: { parallelism?: number | undefined } = {}): Plan {
  const problems = new Problems();
  const { options, nodes: declared } = readDocument(document, problems);
  const job = options ?? jobOptions.parse({});
  const parallelism = check(parallelismOption, rescale.parallelism ?? job.parallelism, problems.at('parallelism')) ?? 1;
  checkKeyGroups(parallelism, options, problems.at());

  // A node that was refused is left out, and with it all that follow it: their problems would only be echoes.
  const planned = new Map<string, Planned>();
  const nodeOf = (id: string): PlanNode => planned.get(id)!.node;
  for (const { node, links } of linkNodes(declared)) {
    if (!node.options || !links?.every(({ from }) => planned.has(from))) continue;
    checkKeyGroups(node.options.parallelism ?? 1, options, node.report);
    if (options && !options.code && needsCode(node))
      node.report([], 'This calls a function, so it can only be part of a TypeScript job.');
    const usual =
      needsOrder(node) || isKeyBy(node) ? orderedParallelism(links.map(({ from }) => nodeOf(from))) : parallelism;
    planned.set(node.id, planNode(node, contextOf(node, links, node.options.parallelism ?? usual, job, planned)));
    if (needsOrder(node)) checkOrder(node, nodeOf);
  }
  const nodes = [...planned.values()].map(({ node }) => node);
  checkChannels(nodes, problems.at('parallelism'));
  checkDrift(nodes, problems);
  problems.throwIfAny();

  return {
    name: job.name,
    maxParallelism: job.maxParallelism,
    checkpointIntervalMs: job.checkpoint,
    guarantee: job.checkpoint === null ? 'none' : guaranteeOf(nodes),
    code: job.code,
    warnings: [],
    nodes: projectSources(nodes),
  };
}

function contextOf(
  node: Declared,
  links: Link[],
  parallelism: number,
  job: JobOptions,
  planned: ReadonlyMap<string, Planned>,
): NodeContext {
  const input = union(links.map(({ from, port }) => planned.get(from)!.outputs[port]));
  input.failOnError ||= node.section !== 'sinks' && node.options?.onError === 'fail';
  const keyed = node.options?.type === 'window' || node.options?.type === 'process';
  const inputs = links.map((link) => ({
    ...link,
    routing: routingOf(planned.get(link.from)!.node.parallelism, parallelism, keyed),
  }));
  return {
    base: { id: node.id, parallelism, inputs, onError: input.failOnError ? 'fail' : 'reject' },
    job,
    input,
    report: node.report,
  };
}

function planNode(node: Declared, context: NodeContext): Planned {
  switch (node.section) {
    case 'sources':
      return planSource(node.options!, context);
    case 'steps':
      return planStep(node.options!, context);
    case 'sinks':
      return planSink(node.options!, context);
  }
}

function routingOf(senders: number, receivers: number, keyed: boolean): Edge['routing'] {
  if (keyed) return senders === 1 && receivers === 1 ? 'forward' : 'keyed';
  return senders === receivers ? 'forward' : 'rebalance';
}

function checkKeyGroups(parallelism: number, job: JobOptions | undefined, report: Report): void {
  if (!job || parallelism <= job.maxParallelism) return;
  report(
    ['parallelism'],
    `${parallelism} subtasks are more than the job's ${job.maxParallelism} key groups. Use fewer, or give a new job a higher maxParallelism.`,
  );
}

function checkChannels(nodes: readonly PlanNode[], report: Report): void {
  const subtasks = new Map(nodes.map(({ id, parallelism }) => [id, parallelism]));
  let channels = 0;
  for (const { inputs, parallelism } of nodes) {
    for (const { from, routing } of inputs) channels += parallelism * (routing === 'forward' ? 1 : subtasks.get(from)!);
  }
  if (channels > CHANNELS_MAX)
    report(
      [],
      `The job would have ${channels} channels between its subtasks, and the limit is ${CHANNELS_MAX}. Lower the parallelism.`,
    );
}

function checkDrift(nodes: readonly PlanNode[], problems: Problems): void {
  const mayPause = new Set<PlanNode>(watermarkMakersOf(nodes).values());
  for (const node of nodes) {
    if (node.type !== 'watermark' || node.watermark.maxDriftMs === undefined || mayPause.has(node)) continue;
    problems.at('steps')(
      [node.id, 'watermark', 'maxDrift'],
      'A watermark step can pause only a source that feeds it one to one and makes no watermarks itself. Put the watermark on the source, or give both the same parallelism.',
    );
  }
}

function guaranteeOf(nodes: readonly PlanNode[]): Plan['guarantee'] {
  if (nodes.some((node) => node.type === 'source' && !SOURCE_CONNECTORS[node.connector.type].replays)) return 'none';
  const mayRepeat = nodes.some(
    (node) => node.type === 'sink' && node.delivery === 'at-least-once' && !SINK_CONNECTORS[node.connector.type].blind,
  );
  return mayRepeat ? 'at-least-once' : 'exactly-once';
}
