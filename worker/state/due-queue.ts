/** Ids in order of the time that each is due: a heap in typed arrays. Changes cost O(log n), and a look at the first nothing. */
import { grownInts, grownNumbers, NONE } from './lists.js';

/** Four children share a cache line, and halve the depth. */
const CHILDREN = 4;

export class DueQueue {
  size = 0;
  // By place in the heap.
  #dues: Float64Array = new Float64Array(0);
  #ids: Int32Array = new Int32Array(0);
  /** By id. */
  #places: Int32Array = new Int32Array(0);

  /** `Infinity` if it is empty. */
  get firstDue(): number {
    return this.size === 0 ? Infinity : this.#dues[0]!;
  }

  /** `NONE` if it is empty. */
  get firstId(): number {
    return this.size === 0 ? NONE : this.#ids[0]!;
  }

  /** Valid until the queue changes, and in no order. */
  ids(): Int32Array {
    return this.#ids.subarray(0, this.size);
  }

  /** Adds the id, or moves it. */
  set(id: number, due: number): void {
    if (id >= this.#places.length) this.#places = grownInts(this.#places, id + 1, NONE);
    const place = this.#places[id]!;
    if (place !== NONE) return this.#settle(place, id, due);
    this.size++;
    this.#dues = grownNumbers(this.#dues, this.size);
    this.#ids = grownInts(this.#ids, this.size);
    this.#settle(this.size - 1, id, due);
  }

  delete(id: number): void {
    const place = id < this.#places.length ? this.#places[id]! : NONE;
    if (place === NONE) return;
    this.#places[id] = NONE;
    const last = --this.size;
    if (place !== last) this.#settle(place, this.#ids[last]!, this.#dues[last]!);
  }

  /** In no order. It visits only those that it returns, and their children. */
  dueBefore(limit: number): number[] {
    const places = this.firstDue < limit ? [0] : [];
    for (const place of places) places.push(...this.#childrenOf(place).filter((child) => this.#dues[child]! < limit));
    return places.map((place) => this.#ids[place]!);
  }

  /** The first few, in order. */
  earliest(count: number): number[] {
    const ids: number[] = [];
    const candidates = this.size === 0 ? [] : [0];
    while (ids.length < count && candidates.length > 0) {
      const place = candidates.sort((a, b) => this.#dues[b]! - this.#dues[a]!).pop()!;
      ids.push(this.#ids[place]!);
      candidates.push(...this.#childrenOf(place));
    }
    return ids;
  }

  #childrenOf(place: number): number[] {
    const children: number[] = [];
    const first = CHILDREN * place + 1;
    for (let child = first; child < Math.min(first + CHILDREN, this.size); child++) children.push(child);
    return children;
  }

  /** Puts the id at `place`, or as far above or below it as the order demands. */
  #settle(place: number, id: number, due: number): void {
    const dues = this.#dues;
    while (place > 0) {
      const parent = ((place - 1) / CHILDREN) | 0;
      if (dues[parent]! <= due) break;
      place = this.#move(parent, place);
    }
    for (let first = CHILDREN * place + 1; first < this.size; first = CHILDREN * place + 1) {
      const end = Math.min(first + CHILDREN, this.size);
      let least = first;
      for (let child = first + 1; child < end; child++) if (dues[child]! < dues[least]!) least = child;
      if (dues[least]! >= due) break;
      place = this.#move(least, place);
    }
    dues[place] = due;
    this.#ids[place] = id;
    this.#places[id] = place;
  }

  /** Returns the place that it has left empty. */
  #move(from: number, to: number): number {
    const id = this.#ids[from]!;
    this.#dues[to] = this.#dues[from]!;
    this.#ids[to] = id;
    this.#places[id] = to;
    return from;
  }
}
