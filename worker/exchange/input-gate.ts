/**
 * The receiving end of all of a subtask's channels: takes the minimum of their watermarks, aligns their barriers and
 * returns their credit. Invariant: nothing that follows barrier n on any channel comes out before barrier n does.
 */
import { assert } from '../../shared/assert.js';
import { Batch } from '../../shared/batch/batch.js';
import { type Marks, NO_MARKS } from '../../shared/batch/marks.js';
import type { InputReport } from '../../shared/protocol/report.js';
import { FINAL_WATERMARK, HIGHEST_WATERMARK, LEAST_WATERMARK, shownWatermark } from '../../shared/time/watermark.js';
import type { IdleMark } from '../contracts/operator.js';
import { type ValveInput, WatermarkValve } from '../time/valve.js';
import type { Credit, Element } from './frames.js';

export interface GateInput {
  readonly from: string;
  readonly side: number;
  /** Without this it is never part of the minimum, and only its end counts. */
  readonly isTimed: boolean;
  /** It is not timed, and no watermark leaves the gate until it has ended. */
  readonly loadsFirst?: boolean | undefined;
  readonly giveCredit: (credit: Credit) => void;
  /** The same for channels whose senders keep one time between them. */
  readonly group?: object | undefined;
}

/**
 * Channels that enter the minimum as one: with the lowest of their watermarks, and idle only when all are. Otherwise
 * the first to wake would take the watermark past records that the others are just about to send.
 */
interface ChannelGroup {
  readonly valve: WatermarkValve;
  /** In the gate's valve. */
  readonly time: ValveInput;
  awake: number;
}

interface Channel extends GateInput {
  readonly group: ChannelGroup;
  /** In its group's valve, where it is never idle. */
  readonly time: ValveInput;
  idle: boolean;
  readonly queue: Element[];
  /** It has delivered the barrier that is being aligned. */
  blocked: boolean;
  wakes: number;
  /** Elements taken since the sender last heard. */
  taken: number;
  countedAfterWakes: number | null;
}

export class InputGate {
  readonly #valve = new WatermarkValve('when-caught-up');
  readonly #channels: Channel[];
  readonly #creditsPerChannel: number;
  readonly #hasUntimed: boolean;
  #lastTaken = 0;
  #idle = false;

  constructor(senders: readonly GateInput[], creditsPerChannel: number) {
    this.#creditsPerChannel = creditsPerChannel;
    const groups = new Map<object, ChannelGroup>();
    this.#channels = senders.map((sender) => {
      const name = sender.group ?? sender;
      const group = groups.get(name) ?? this.#addGroup();
      groups.set(name, group);
      group.awake++;
      if (!sender.isTimed && !sender.loadsFirst) this.#valve.setIdle(group.time, true);
      const time = group.valve.addInput();
      return {
        ...sender,
        group,
        time,
        idle: false,
        queue: [],
        blocked: false,
        wakes: 0,
        taken: 0,
        countedAfterWakes: 0,
      };
    });
    this.#valve.expectNoMoreInputs();
    this.#hasUntimed = senders.some(({ isTimed }) => !isTimed);
    for (const { isTimed, group } of this.#channels)
      if (this.#hasUntimed && isTimed) this.#valve.raise(group.time, LEAST_WATERMARK);
  }

  #addGroup(): ChannelGroup {
    const valve = new WatermarkValve('at-once');
    valve.expectNoMoreInputs();
    return { valve, time: this.#valve.addInput(), awake: 0 };
  }

  /** Some channels wait for the others' barriers. */
  get aligning(): boolean {
    return this.#channels.some((channel) => channel.blocked);
  }

  receive(input: number, element: Element): void {
    const queued = this.#channels[input]!.queue.push(element);
    assert(queued <= this.#creditsPerChannel, 'a channel sent more than its credit');
  }

  /** Takes one element from the channels in turn, and returns what it means for the subtask. Undefined if none waits. */
  take(): { side: number; elements: Element[] } | undefined {
    for (let tried = 0; tried < this.#channels.length; tried++) {
      const channel = this.#channels[(this.#lastTaken = (this.#lastTaken + 1) % this.#channels.length)]!;
      const element = channel.blocked ? undefined : channel.queue.shift();
      if (!element) continue;
      const elements = this.#interpret(channel, element);
      this.#returnCredit(channel);
      return { side: channel.side, elements };
    }
    return undefined;
  }

  #interpret(channel: Channel, element: Element): Element[] {
    if ('barrier' in element) return this.#align(channel, element);
    if ('rejected' in element) return [element];
    return 'idle' in element && !channel.isTimed ? [] : this.#combine(channel, element);
  }

  #align(channel: Channel, barrier: Element): Element[] {
    channel.blocked = true;
    if (!this.#channels.every((other) => other.blocked)) return [];
    for (const other of this.#channels) other.blocked = false;
    return [barrier];
  }

  #combine(channel: Channel, element: Batch | IdleMark): Element[] {
    const { group } = channel;
    const holds = 'holds' in element && element.holds;
    let batch: Batch | undefined;
    if (element instanceof Batch) {
      const own = channel.isTimed || element.lastWatermark === FINAL_WATERMARK ? element.marks : NO_MARKS;
      const marks = this.#valve.advance(group.time, group.valve.advance(channel.time, own));
      batch = element.with({
        marks: this.#hasUntimed && own.values[0] === FINAL_WATERMARK ? this.#afterEnd(marks) : marks,
      });
    } else {
      if (!element.idle) channel.wakes++;
      channel.idle = element.idle;
      group.awake += element.idle ? -1 : 1;
      this.#valve.setIdle(group.time, group.awake === 0);
      if (holds) this.#valve.hold(group.time);
      const watermark = this.#valve.recompute();
      if (watermark !== undefined) batch = Batch.ofWatermark(watermark);
    }
    const elements: Element[] = batch && (batch.length > 0 || batch.lastWatermark !== undefined) ? [batch] : [];
    const idle = this.#valve.state === 'idle';
    if (idle === this.#idle || this.#valve.state === 'ended') return elements;
    this.#idle = idle;
    return idle ? [...elements, { idle }] : [{ idle, holds }, ...elements];
  }

  /** An untimed input that goes on must not keep the last windows open when all the timed ones have ended. */
  #afterEnd(marks: Marks): Marks {
    const timed = this.#channels.filter(({ isTimed }) => isTimed);
    if (timed.some(({ time }) => time.state !== 'ended')) return marks;
    this.#valve.raise(timed[0]!.group.time, HIGHEST_WATERMARK);
    const watermark = this.#valve.recompute();
    return watermark === undefined ? marks : { rows: [0], values: [watermark] };
  }

  #returnCredit(channel: Channel): void {
    const { counts, watermark } = channel.group.time;
    const countedAfterWakes = counts && !channel.idle && watermark >= this.#valve.watermark ? channel.wakes : null;
    const countsAgain = countedAfterWakes !== null && countedAfterWakes !== channel.countedAfterWakes;
    if (++channel.taken < this.#creditsPerChannel / 4 && !countsAgain) return;
    channel.giveCredit({ elements: channel.taken, countedAfterWakes });
    channel.taken = 0;
    channel.countedAfterWakes = countedAfterWakes;
  }

  report(): InputReport[] {
    const hasSides = this.#channels.some(({ side }) => side > 0);
    return this.#channels.map(({ from, side, idle, isTimed, loadsFirst, time: { state, watermark } }) => ({
      from,
      ...(hasSides && { side }),
      state: (idle || !(isTimed || loadsFirst)) && state === 'active' ? 'idle' : state,
      watermark: state === 'ended' ? FINAL_WATERMARK : shownWatermark(watermark),
    }));
  }
}
