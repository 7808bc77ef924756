/** The sending end of a channel. Invariant: the receiver never holds more elements than it has given credit for. */
import type { Credit, Element } from './frames.js';

/** Returns the pieces to send in the element's place, if it was too large. */
type Transmit = (element: Element) => Element[] | undefined;

export class OutputChannel {
  readonly #transmit: Transmit;
  /** Its subtask waits for `drained` after each step, so this holds only what one step sent. */
  readonly #waiting: Element[] = [];
  #credits: number;
  #onDrained: (() => void) | undefined;
  #idle = false;
  #wakes = 0;
  #countedAfterWakes: number | null = 0;

  constructor(credits: number, transmit: Transmit) {
    this.#credits = credits;
    this.#transmit = transmit;
  }

  /** The channel is known to be part of the receiver's minimum, so the receiver's watermark cannot pass the sender's. */
  get holdsReceiverBack(): boolean {
    return !this.#idle && this.#countedAfterWakes === this.#wakes;
  }

  send(element: Element): void {
    if ('idle' in element) {
      this.#idle = element.idle;
      if (!element.idle) this.#wakes++;
    }
    this.#waiting.push(element);
    this.#spendCredits();
  }

  /** Undefined if everything has been sent already. */
  drained(): Promise<void> | undefined {
    return this.#waiting.length === 0 ? undefined : new Promise((resolve) => (this.#onDrained = resolve));
  }

  onCredit(credit: Credit): void {
    this.#credits += credit.elements;
    this.#countedAfterWakes = credit.countedAfterWakes;
    this.#spendCredits();
    if (this.#waiting.length === 0) this.#onDrained?.();
  }

  #spendCredits(): void {
    while (this.#credits > 0 && this.#waiting.length > 0) {
      this.#credits--;
      const pieces = this.#transmit(this.#waiting.shift()!);
      if (!pieces) continue;
      this.#credits++;
      this.#waiting.unshift(...pieces);
    }
  }
}
