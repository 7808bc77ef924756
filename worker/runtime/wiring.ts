/** Builds one slot's subtasks from the plan, restores them, and joins them into chains and channels. */
import { type Edge, isChained } from '../../shared/job/node.js';
import { isKeyedStep, type PlanNode } from '../../shared/job/plan.js';
import { consumersOf, nodeOf } from '../../shared/job/plan-graph.js';
import { makesWatermarks } from '../../shared/job/watermark-makers.js';
import type { InputReport } from '../../shared/protocol/report.js';
import { shownWatermark } from '../../shared/time/watermark.js';
import type { Connectors } from '../contracts/connectors.js';
import type { SubtaskContext } from '../contracts/context.js';
import { creditsPerChannel, sendersTo } from '../exchange/channels.js';
import { EdgeWriter } from '../exchange/edge-writer.js';
import type { ChannelId } from '../exchange/frames.js';
import { InputGate } from '../exchange/input-gate.js';
import { OutputChannel } from '../exchange/output-channel.js';
import { createRouter } from '../exchange/routing.js';
import { createStep } from '../operators/operators.js';
import { Chain, gateFeed } from './chain.js';
import { edgeReader } from './edge-reader.js';
import { keyedTask } from './keyed-task.js';
import type { Restored, Restorer } from './restore.js';
import type { RuntimeContext } from './runtime-context.js';
import { Scheduler } from './scheduler.js';
import { sinkTask } from './sink-task.js';
import { SourceFeed } from './source/source-feed.js';
import { SourceTask } from './source/source-task.js';
import { Stage, type StageParts } from './stage.js';
import { statelessTask, type Task } from './task.js';
import { Warnings } from './warnings.js';
import { watermarkTask } from './watermark-task.js';

export interface WiringParts
  extends Omit<RuntimeContext, 'scheduler' | 'context'>, Pick<StageParts, 'tracer' | 'onSaved' | 'onEnded'> {
  context: Omit<SubtaskContext, 'warn'>;
  connectors: Connectors;
  restorer: Restorer;
}

export class Wiring {
  readonly chains: Chain[] = [];
  readonly stages = new Map<string, Stage>();
  readonly sources = new Map<string, SourceFeed>();
  readonly gates = new Map<string, { gate: InputGate; scheduler: Scheduler }>();
  /** By sending node, and then by a name for the edge that stays the same from one attempt to the next. */
  readonly writers = new Map<string, Map<string, EdgeWriter>>();
  readonly #outputs = new Map<string, OutputChannel>();
  readonly #chainOf = new Map<string, Chain>();
  readonly #parts: WiringParts;

  constructor(parts: WiringParts) {
    this.#parts = parts;
  }

  output(channel: ChannelId): OutputChannel {
    return this.#outputs.get(channelKey(channel))!;
  }

  async build(): Promise<void> {
    const { plan, index, signal } = this.#parts.context;
    for (const node of plan.nodes.filter(({ parallelism }) => index < parallelism)) {
      signal.throwIfAborted();
      await this.#addNode(node);
    }
  }

  async #addNode(node: PlanNode): Promise<void> {
    const { restorer, tracer, onSaved, onEnded } = this.#parts;
    const { index, clock, signal, log, code } = this.#parts.context;
    const restored = await restorer.restore(node, index);
    const warnings = new Warnings((sentence) => log.warn({ node: node.id }, sentence), restored.warnings);
    const context = { ...this.#parts.context, warn: warnings.add };

    const upstream = isChained(node) ? this.stages.get(node.inputs[0]!.from) : undefined;
    const joined = upstream && this.#chainOf.get(upstream.node.id)!;
    const scheduler = joined?.scheduler ?? new Scheduler(clock, signal);
    const task = await this.#createTask(node, joined, { ...this.#parts, context, scheduler }, restored);
    const gate = upstream || node.type === 'source' ? undefined : this.#addGate(node, scheduler);
    const inputs = (): InputReport[] => gate?.report() ?? (upstream ? [asInput(upstream, index)] : []);
    const stage = new Stage({ node, context, task, scheduler, tracer, warnings, restored, inputs, onSaved, onEnded });
    this.stages.set(node.id, stage);

    const chain = joined ?? new Chain(scheduler, gate ? gateFeed(gate) : this.sources.get(node.id)!);
    if (upstream)
      upstream.outlets[node.inputs[0]!.port].readers.push(edgeReader(node.inputs[0]!, node.id, code, stage));
    else this.chains.push(chain);
    chain.stages.push(stage);
    this.#chainOf.set(node.id, chain);
    this.#addWriters(stage, context, scheduler, new Map(restored.own?.state.roundRobin));
    await task.connector?.deploy();
  }

  /** `chain` is the one that it joins, if it does not head its own. */
  async #createTask(
    node: PlanNode,
    chain: Chain | undefined,
    runtime: RuntimeContext,
    restored: Restored,
  ): Promise<Task> {
    const { connectors } = this.#parts;
    const { context } = runtime;
    if (node.type === 'source') {
      const task = new SourceTask(node, await connectors.createSource(node, context), runtime, restored);
      this.sources.set(node.id, new SourceFeed(node, task, runtime, restored));
      return { state: task, clock: task, time: task, connector: task, resources: task };
    }
    if (node.type === 'sink') return sinkTask(node, await connectors.createSink(node, context), runtime, restored);
    if (makesWatermarks(node))
      return watermarkTask(node, chain && this.sources.get(chain.stages[0]!.node.id), runtime, restored);
    return isKeyedStep(node) ? keyedTask(node, context, restored) : statelessTask(createStep(node, context));
  }

  #addGate(node: PlanNode, scheduler: Scheduler): InputGate {
    const { context, sendFrame } = this.#parts;
    const senders = sendersTo(context.plan, node, context.index);
    const gate = new InputGate(
      senders.map(({ edge, subtask }, input) => ({
        from: `${edge.from}/${subtask}`,
        side: edge.side,
        isTimed: edge.isTimed,
        loadsFirst: edge.loadsFirst,
        group: nodeOf(context.plan, edge.from).keepsOneTime ? edge : undefined,
        giveCredit: (credit) =>
          sendFrame(subtask, { type: 'credit', channel: { node: node.id, subtask: context.index, input }, credit }),
      })),
      creditsPerChannel(senders.length),
    );
    this.gates.set(node.id, { gate, scheduler });
    return gate;
  }

  #addWriters(
    stage: Stage,
    context: SubtaskContext,
    scheduler: Scheduler,
    roundRobin: ReadonlyMap<string, number>,
  ): void {
    const writers = new Map<string, EdgeWriter>();
    for (const receiver of consumersOf(context.plan, stage.node.id).filter((node) => !isChained(node))) {
      for (const [position, edge] of receiver.inputs.entries()) {
        if (edge.from !== stage.node.id) continue;
        const name = `${receiver.id}/${position}`;
        const mayCombine = edge.routing === 'keyed' && isKeyedStep(receiver);
        const writer = new EdgeWriter({
          channels: this.#addChannels(edge, receiver),
          router: createRouter(edge, receiver.parallelism, context.plan.maxParallelism, roundRobin.get(name) ?? 0),
          combiner: mayCombine ? createStep(receiver, context).createCombiner() : undefined,
          isTraced: context.isTraced,
          restoredFloor: this.#parts.restorer.highestWatermark(receiver),
          waitForCredit: (drained) => scheduler.blockOn(drained),
        });
        stage.outlets[edge.port].readers.push(edgeReader(edge, receiver.id, context.code, writer));
        writers.set(name, writer);
      }
    }
    this.writers.set(stage.node.id, writers);
  }

  #addChannels(edge: Edge, receiver: PlanNode): OutputChannel[] {
    const { context, sendFrame } = this.#parts;
    const senders = sendersTo(context.plan, receiver, context.index);
    const input = senders.findIndex((sender) => sender.edge === edge && sender.subtask === context.index);
    const subtasks =
      edge.routing === 'forward' ? [context.index] : Array.from({ length: receiver.parallelism }, (_, i) => i);
    return subtasks.map((subtask) => {
      const channel = { node: receiver.id, subtask, input };
      const output = new OutputChannel(creditsPerChannel(senders.length), (element) =>
        sendFrame(subtask, { type: 'element', channel, element }),
      );
      this.#outputs.set(channelKey(channel), output);
      return output;
    });
  }
}

function channelKey({ node, subtask, input }: ChannelId): string {
  return `${node}/${subtask}/${input}`;
}

function asInput(stage: Stage, index: number): InputReport {
  return { from: `${stage.node.id}/${index}`, watermark: shownWatermark(stage.watermark), state: stage.state };
}
