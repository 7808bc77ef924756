/** From a job document to its plan, or to a refusal that names all that is wrong with it. */
import { SINK_CONNECTORS, sinkKind, sourceKind } from './connectors/specs.js';
import { type Declared, type JobOptions, readDocument } from './document.js';
import { linkNodes, orderKeepers } from './graph.js';
import { Problems, type Report } from './job-error.js';
import { CHANNELS_MAX } from './limits.js';
import { isStep, type Plan, type PlanNode } from './plan.js';
import type { Incoming } from './plan-edges.js';
import { type NodeContext, type Planned, planSink, planSource, planStep } from './plan-node.js';
import { project } from './projection.js';
import { check } from './schema/issues.js';
import { jobOptions, parallelism as parallelismOption } from './schema/nodes.js';
import { stepKind } from './steps/kinds.js';
import { makesWatermarks, watermarkMakersOf } from './watermark-makers.js';

/** `rescale.parallelism` replaces the job's; nodes with their own keep it. Throws a JobError. */
export function planJob(document: unknown, rescale: { parallelism?: number | undefined } = {}): Plan {
  const problems = new Problems();
  const { options, nodes: declared } = readDocument(document, problems);
  const job = options ?? jobOptions.parse({});
  const parallelism = check(parallelismOption, rescale.parallelism ?? job.parallelism, problems.at('parallelism')) ?? 1;
  checkKeyGroups(parallelism, options, problems.at());

  // A node that was refused is left out, and with it all that follow it: their problems would only be echoes.
  const planned = new Map<string, Planned>();
  const warnings: string[] = [];
  const linked = linkNodes(declared);
  const isSource = (id: string): boolean => declared.get(id)?.section === 'sources';
  const keepers = orderKeepers(linked);
  for (const { node, links } of linked) {
    if (!node.options || !links?.every(({ from }) => planned.has(from))) continue;
    const { id, report } = node;
    checkKeyGroups(node.options.parallelism ?? 1, options, report);
    if (options && !options.code && needsCode(node))
      report([], 'This calls a function, so it can only be part of a TypeScript job.');
    const incoming = links.map((link): Incoming => {
      const sender = planned.get(link.from)!;
      return { ...link, senders: sender.node.parallelism, stream: sender.outputs[link.port] };
    });
    const keepsOneTime = (from: string): boolean => planned.get(from)!.node.keepsOneTime;
    const warn = (sentence: string): void => void warnings.push(`${id}: ${sentence}`);
    planned.set(
      id,
      planNode(node, {
        id,
        job,
        parallelism,
        incoming,
        keepsOrder: keepers.has(id),
        keepsOneTime,
        isSource,
        report,
        warn,
      }),
    );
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
    warnings,
    nodes: project([...planned.values()]),
  };
}

function needsCode({ section, options }: Declared): boolean {
  switch (section) {
    case 'sources':
      return options!.watermark?.type === 'custom';
    case 'steps':
      return stepKind(options!).needsCode(options!);
    case 'sinks':
      return SINK_CONNECTORS[options!.type].needsCode;
  }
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
    if (!isStep(node) || !makesWatermarks(node) || node.watermark.maxDriftMs === undefined || mayPause.has(node))
      continue;
    problems.at('steps')(
      [node.id, 'watermark', 'maxDrift'],
      'A watermark step can pause only a source that feeds it one to one and makes no watermarks itself. Put the watermark on the source, or give both the same parallelism.',
    );
  }
}

function guaranteeOf(nodes: readonly PlanNode[]): Plan['guarantee'] {
  if (nodes.some((node) => node.type === 'source' && !sourceKind(node.connector).replays)) return 'none';
  const mayRepeat = nodes.some(
    (node) => node.type === 'sink' && node.delivery === 'at-least-once' && !sinkKind(node.connector).blind,
  );
  return mayRepeat ? 'at-least-once' : 'exactly-once';
}
