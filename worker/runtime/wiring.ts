/** Builds one slot's subtasks from the plan, restores them, and joins them into chains and channels. */
import { consumersOf, type Edge, isChained, type PlanNode } from '../../shared/job/plan.js';
import type { InputReport } from '../../shared/protocol/report.js';
import { shownWatermark } from '../../shared/time/watermark.js';
import type { Connectors } from '../contracts/connectors.js';
import type { KeyedStep } from '../contracts/operator.js';
import { creditsPerChannel, keepsOneTime, sendersTo } from '../exchange/channels.js';
import { EdgeWriter } from '../exchange/edge-writer.js';
import type { ChannelId } from '../exchange/frames.js';
import { InputGate } from '../exchange/input-gate.js';
import { OutputChannel } from '../exchange/output-channel.js';
import { forwardRouter, keyedRouter, roundRobinRouter, type Router } from '../exchange/routing.js';
import { createKeyedStep, createStatelessOperator } from '../operators/steps.js';
import type { Behaviour } from './behaviour.js';
import { Chain, gateFeed } from './chain.js';
import { KeyedBehaviour } from './keyed-behaviour.js';
import type { Restored, Restorer } from './restore.js';
import type { RuntimeContext } from './runtime-context.js';
import { Scheduler } from './scheduler.js';
import { SinkBehaviour } from './sink-behaviour.js';
import { SourceSubtask } from './source/source-subtask.js';
import { Stage, type StageParts } from './stage.js';
import { WatermarkStep } from './watermark-step.js';

export interface WiringParts extends Omit<RuntimeContext, 'scheduler'>, Pick<StageParts, 'onSaved' | 'onEnded'> {
  connectors: Connectors;
  restorer: Restorer;
}

export class Wiring {
  readonly chains: Chain[] = [];
  readonly stages = new Map<string, Stage>();
  readonly sources = new Map<string, SourceSubtask>();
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
    const { context, restorer, tracer, onSaved, onEnded } = this.#parts;
    const upstream = isChained(node) ? this.stages.get(node.inputs[0]!.from) : undefined;
    const scheduler = upstream
      ? this.#chainOf.get(upstream.node.id)!.scheduler
      : new Scheduler(context.clock, context.signal);
    const keyedStep = createKeyedStep(node, context);
    const restored = await restorer.restore(node, context.index, keyedStep !== undefined);
    const behaviour = await this.#createBehaviour(node, keyedStep, { ...this.#parts, scheduler }, restored);
    const gate = upstream || node.type === 'source' ? undefined : this.#addGate(node, scheduler);
    const inputs = (): InputReport[] => gate?.report() ?? (upstream ? [asInput(upstream, context.index)] : []);
    const { counts, floor } = restored;
    const stage = new Stage({ node, context, behaviour, scheduler, tracer, counts, floor, inputs, onSaved, onEnded });
    this.stages.set(node.id, stage);

    const chain = upstream
      ? this.#chainOf.get(upstream.node.id)!
      : new Chain(scheduler, gate ? gateFeed(gate) : this.sources.get(node.id)!);
    if (upstream) upstream.outlets[node.inputs[0]!.port].readers.push(stage);
    else this.chains.push(chain);
    chain.stages.push(stage);
    this.#chainOf.set(node.id, chain);
    this.#addWriters(stage, scheduler, new Map(restored.own?.state.roundRobin));

    if (behaviour instanceof WatermarkStep) this.sources.get(chain.stages[0]!.node.id)?.noteStep(node.id, behaviour);
    if (behaviour instanceof SourceSubtask) await behaviour.prepare();
    if (behaviour instanceof SinkBehaviour) await behaviour.commit(Infinity);
  }

  async #createBehaviour(
    node: PlanNode,
    keyedStep: KeyedStep | undefined,
    runtime: RuntimeContext,
    restored: Restored,
  ): Promise<Behaviour> {
    const { connectors, context } = this.#parts;
    switch (node.type) {
      case 'source': {
        const source = new SourceSubtask(node, await connectors.createSource(node, context), runtime, restored);
        this.sources.set(node.id, source);
        return source;
      }
      case 'sink':
        return new SinkBehaviour(await connectors.createSink(node, context), runtime, restored);
      case 'watermark':
        return new WatermarkStep(node, runtime, restored);
      default:
        if (!keyedStep) return createStatelessOperator(node, context);
        return new KeyedBehaviour(keyedStep, restored, 'lagMs' in node ? node.lagMs : 0);
    }
  }

  #addGate(node: PlanNode, scheduler: Scheduler): InputGate {
    const { context, sendFrame } = this.#parts;
    const senders = sendersTo(context.plan, node, context.index);
    const gate = new InputGate(
      senders.map(({ edge, subtask }, input) => ({
        from: `${edge.from}/${subtask}`,
        group: keepsOneTime(context.plan, edge.from) ? edge : undefined,
        giveCredit: (credit) =>
          sendFrame(subtask, { type: 'credit', channel: { node: node.id, subtask: context.index, input }, credit }),
      })),
      creditsPerChannel(senders.length),
    );
    this.gates.set(node.id, { gate, scheduler });
    return gate;
  }

  #addWriters(stage: Stage, scheduler: Scheduler, restoredNext: ReadonlyMap<string, number>): void {
    const { context, restorer, tracer } = this.#parts;
    const writers = new Map<string, EdgeWriter>();
    for (const receiver of consumersOf(context.plan, stage.node.id).filter((node) => !isChained(node))) {
      for (const [position, edge] of receiver.inputs.entries()) {
        if (edge.from !== stage.node.id) continue;
        const name = `${receiver.id}/${position}`;
        const keyedStep = edge.routing === 'keyed' ? createKeyedStep(receiver, context) : undefined;
        const writer = new EdgeWriter({
          channels: this.#addChannels(edge, receiver),
          router: this.#createRouter(edge, receiver, keyedStep, restoredNext.get(name) ?? 0),
          combiner: keyedStep?.createCombiner(),
          isTraced: () => tracer.filter !== null,
          restoredFloor: restorer.highestWatermark(receiver),
          waitForCredit: (drained) => scheduler.blockOn(drained),
        });
        stage.outlets[edge.port].readers.push(writer);
        writers.set(name, writer);
      }
    }
    this.writers.set(stage.node.id, writers);
  }

  #createRouter(edge: Edge, receiver: PlanNode, keyedStep: KeyedStep | undefined, next: number): Router {
    if (keyedStep) return keyedRouter(keyedStep, receiver.parallelism, this.#parts.context.plan.maxParallelism);
    return edge.routing === 'forward' ? forwardRouter : roundRobinRouter(receiver.parallelism, next);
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
