/**
 * The receiving end of all of a subtask's channels: takes the minimum of their watermarks, aligns their barriers and
 * returns their credit. Invariant: nothing that follows barrier n on any channel comes out before barrier n does.
 */
import { assert } from '../../shared/assert.js';
import { Batch } from '../../shared/batch/batch.js';
import type { InputReport } from '../../shared/protocol/report.js';
import { FINAL_WATERMARK, shownWatermark } from '../../shared/time/watermark.js';
import { type ValveInput, WatermarkValve } from '../time/valve.js';
import type { Credit, Element } from './frames.js';

interface Channel {
  readonly from: string;
  readonly giveCredit: (credit: Credit) => void;
  readonly time: ValveInput;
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
  #turn = 0;
  #idle = false;

  constructor(senders: readonly Pick<Channel, 'from' | 'giveCredit'>[], creditsPerChannel: number) {
    this.#creditsPerChannel = creditsPerChannel;
    this.#channels = senders.map((sender) => {
      const time = this.#valve.addInput();
      return { ...sender, time, queue: [], blocked: false, wakes: 0, taken: 0, countedAfterWakes: 0 };
    });
    this.#valve.expectNoMoreInputs();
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
  take(): Element[] | undefined {
    for (let tried = 0; tried < this.#channels.length; tried++) {
      const channel = this.#channels[(this.#turn = (this.#turn + 1) % this.#channels.length)]!;
      const element = channel.blocked ? undefined : channel.queue.shift();
      if (!element) continue;
      const result = 'barrier' in element ? this.#align(channel, element) : this.#combine(channel, element);
      this.#returnCredit(channel);
      return result;
    }
    return undefined;
  }

  #align(channel: Channel, barrier: Element): Element[] {
    channel.blocked = true;
    if (!this.#channels.every((other) => other.blocked)) return [];
    for (const other of this.#channels) other.blocked = false;
    return [barrier];
  }

  #combine(channel: Channel, element: Batch | { idle: boolean }): Element[] {
    let batch: Batch | undefined;
    if (element instanceof Batch) {
      batch = element.with({ marks: this.#valve.advance(channel.time, element.marks) });
    } else {
      if (!element.idle) channel.wakes++;
      this.#valve.setIdle(channel.time, element.idle);
      const watermark = this.#valve.recompute();
      if (watermark !== undefined) batch = Batch.ofWatermark(watermark);
    }
    const elements: Element[] = batch && (batch.length > 0 || batch.lastWatermark !== undefined) ? [batch] : [];
    const idle = this.#valve.state === 'idle';
    if (idle === this.#idle || this.#valve.state === 'ended') return elements;
    this.#idle = idle;
    return idle ? [...elements, { idle }] : [{ idle }, ...elements];
  }

  #returnCredit(channel: Channel): void {
    const countedAfterWakes = channel.time.counts ? channel.wakes : null;
    const countsAgain = countedAfterWakes !== null && countedAfterWakes !== channel.countedAfterWakes;
    if (++channel.taken < this.#creditsPerChannel / 4 && !countsAgain) return;
    channel.giveCredit({ elements: channel.taken, countedAfterWakes });
    channel.taken = 0;
    channel.countedAfterWakes = countedAfterWakes;
  }

  report(): InputReport[] {
    return this.#channels.map(({ from, time: { state, watermark } }) => ({
      from,
      state,
      watermark: state === 'ended' ? FINAL_WATERMARK : shownWatermark(watermark),
    }));
  }
}
