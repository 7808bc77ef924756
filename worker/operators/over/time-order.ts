/**
 * Ids in order of time, and of equal times in order of arrival. Those that come in order, as most do, wait in a plain
 * queue, and only the others in a heap.
 */
import { grownNumbers, IntList, NONE } from '../../state/lists.js';

export class TimeOrder {
  readonly #inOrder = new IntList();
  /** So many of those have left. */
  #shiftedCount = 0;
  readonly #heap = new IntList();
  /** By id: its time and its number of arrival, side by side. */
  #stamps: Float64Array = new Float64Array(0);
  #nextArrival = 0;

  /** `NONE` if it is empty. */
  get first(): number {
    const queued = this.#shiftedCount < this.#inOrder.length ? this.#inOrder.items[this.#shiftedCount]! : NONE;
    if (this.#heap.length === 0) return queued;
    const heaped = this.#heap.items[0]!;
    return queued !== NONE && this.#isBefore(queued, heaped) ? queued : heaped;
  }

  /** `Infinity` if it is empty. */
  get firstTime(): number {
    const { first } = this;
    return first === NONE ? Infinity : this.#stamps[2 * first]!;
  }

  /** In no order. */
  ids(): Int32Array {
    const ids = new IntList();
    ids.pushAll(this.#inOrder.view(this.#shiftedCount));
    ids.pushAll(this.#heap.view());
    return ids.view();
  }

  arrivalOf(id: number): number {
    return this.#stamps[2 * id + 1]!;
  }

  /** `arrival` is given for an id that was saved. */
  add(id: number, time: number, arrival = this.#nextArrival): void {
    this.#stamps = grownNumbers(this.#stamps, 2 * id + 2);
    this.#stamps[2 * id] = time;
    this.#stamps[2 * id + 1] = arrival;
    this.#nextArrival = Math.max(this.#nextArrival, arrival + 1);
    const queue = this.#inOrder;
    if (this.#shiftedCount === queue.length || this.#isBefore(queue.items[queue.length - 1]!, id)) queue.push(id);
    else this.#addToHeap(id);
  }

  /** Removes the first, and returns it. */
  shift(): number {
    const { first } = this;
    const queue = this.#inOrder;
    if (this.#heap.length > 0 && first === this.#heap.items[0]) {
      this.#shiftHeap();
    } else if (2 * ++this.#shiftedCount >= queue.length) {
      queue.items.copyWithin(0, this.#shiftedCount, queue.length);
      queue.length -= this.#shiftedCount;
      this.#shiftedCount = 0;
    }
    return first;
  }

  #isBefore(one: number, other: number): boolean {
    const stamps = this.#stamps;
    const time = stamps[2 * one]!;
    const otherTime = stamps[2 * other]!;
    return time < otherTime || (time === otherTime && stamps[2 * one + 1]! < stamps[2 * other + 1]!);
  }

  #addToHeap(id: number): void {
    this.#heap.push(id);
    const { items } = this.#heap;
    let place = this.#heap.length - 1;
    for (let parent; place > 0 && this.#isBefore(id, items[(parent = (place - 1) >> 1)]!); place = parent)
      items[place] = items[parent]!;
    items[place] = id;
  }

  #shiftHeap(): void {
    const { items } = this.#heap;
    const size = --this.#heap.length;
    const id = items[size]!;
    let place = 0;
    for (let child = 1; child < size; place = child, child = 2 * place + 1) {
      if (child + 1 < size && this.#isBefore(items[child + 1]!, items[child]!)) child++;
      if (!this.#isBefore(items[child]!, id)) break;
      items[place] = items[child]!;
    }
    items[place] = id;
  }
}
