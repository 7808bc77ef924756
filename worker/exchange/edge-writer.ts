/** One subtask's end of an edge that is not chained: combines, routes, and waits for credit. */
import { Batch } from '../../shared/batch/batch.js';
import type { Combiner } from '../contracts/operator.js';
import type { Element } from './frames.js';
import type { OutputChannel } from './output-channel.js';
import type { Router } from './routing.js';

/** A busy combiner holds its records longer: each flush sends a row for every key, however few records it had. */
const BUSY_RECORDS_PER_TICK = 20_000;
const BUSY_TICKS_HELD = 10;

export interface EdgeWriterParts {
  channels: readonly OutputChannel[];
  router: Router;
  combiner: Combiner | undefined;
  /** A trace needs whole records. */
  isTraced: () => boolean;
  /** The highest watermark that any receiver was restored with. */
  restoredFloor: number;
  waitForCredit: (drained: Promise<unknown>) => Promise<void>;
}

export class EdgeWriter {
  readonly #parts: EdgeWriterParts;
  #floor: number;
  #recordsThisTick = 0;
  #ticksHeld = 0;

  constructor(parts: EdgeWriterParts) {
    this.#parts = parts;
    this.#floor = parts.restoredFloor;
  }

  get next(): number | undefined {
    return this.#parts.router.next;
  }

  async accept(element: Element): Promise<void> {
    const { channels, combiner } = this.#parts;
    // They have no key, so any receiver will do.
    if ('rejected' in element) return this.#send([element]);
    if (!(element instanceof Batch)) {
      await this.#flush();
      return this.#send(channels.map(() => element));
    }
    const isTraced = this.#parts.isTraced();
    if (isTraced) await this.#flush();
    this.#recordsThisTick += element.length;
    // A receiver that does not wait for us may have fired any window, and must see whole records to call them late.
    const mayCombine = combiner && !isTraced && channels.every((channel) => channel.holdsReceiverBack);
    for (const batch of mayCombine ? combiner.add(element, this.#floor) : [element]) await this.#route(batch);
    this.#floor = Math.max(this.#floor, element.lastWatermark ?? -Infinity);
  }

  /** What a combiner holds can change no result yet, so it waits for a tick instead of every pause in the input. */
  async pause(): Promise<void> {}

  async tick(): Promise<void> {
    const isBusy = this.#recordsThisTick >= BUSY_RECORDS_PER_TICK;
    this.#recordsThisTick = 0;
    if (!isBusy || ++this.#ticksHeld >= BUSY_TICKS_HELD) await this.#flush();
  }

  async #flush(): Promise<void> {
    this.#ticksHeld = 0;
    for (const batch of this.#parts.combiner?.flush() ?? []) await this.#route(batch);
  }

  #route(batch: Batch): Promise<void> {
    const { channels, router } = this.#parts;
    const parts = batch.length === 0 ? channels.map(() => batch) : router.split(batch);
    const { lastWatermark } = batch;
    if (lastWatermark === undefined) return this.#send(parts.map((part) => (part.length > 0 ? part : undefined)));
    return this.#send(parts.map((part) => (part.length > 0 ? part : Batch.ofColumns(0, [], { marks: part.marks }))));
  }

  async #send(elements: readonly (Element | undefined)[]): Promise<void> {
    const { channels, waitForCredit } = this.#parts;
    elements.forEach((element, receiver) => element && channels[receiver]!.send(element));
    const full = channels.flatMap((channel) => channel.drained() ?? []);
    if (full.length > 0) await waitForCredit(Promise.all(full));
  }
}
