/** A map from ids to ids that only grows: a hash table while it holds few of all ids, and a plain array once it holds many. */
import { NONE } from './lists.js';

const SLOTS_MIN = 4;

export class IdMap {
  /** If dense, the values by id. Else open addressing, with a slot's id and value side by side. */
  #items: Int32Array = new Int32Array(2 * SLOTS_MIN).fill(NONE);
  #isDense = false;
  #shift = Math.clz32(SLOTS_MIN) + 1;
  #size = 0;

  /** `NONE` if it is absent. */
  get(id: number): number {
    const items = this.#items;
    if (this.#isDense) return id < items.length ? items[id]! : NONE;
    return items[this.#slotOf(id) + 1]!;
  }

  /** Fills `values` with those of `ids[from .. to)`, and says whether all were present. */
  getAll(ids: Int32Array, from: number, to: number, values: Int32Array): boolean {
    const items = this.#items;
    let bits = 0;
    if (this.#isDense) {
      for (let at = from; at < to; at++) bits |= values[at - from] = ids[at]! < items.length ? items[ids[at]!]! : NONE;
    } else {
      for (let at = from; at < to; at++) bits |= values[at - from] = items[this.#slotOf(ids[at]!) + 1]!;
    }
    return bits >= 0;
  }

  /** The id must be absent. All ids so far are below `idBound`. */
  add(id: number, value: number, idBound: number): void {
    this.#size++;
    if (this.#isDense ? id >= this.#items.length : 4 * this.#size > this.#items.length) this.#grow(idBound);
    this.#put(id, value);
  }

  #put(id: number, value: number): void {
    if (this.#isDense) {
      this.#items[id] = value;
    } else {
      const slot = this.#slotOf(id);
      this.#items[slot] = id;
      this.#items[slot + 1] = value;
    }
  }

  #slotOf(id: number): number {
    const items = this.#items;
    // Multiplying by the golden ratio spreads runs of ids evenly.
    let slot = (Math.imul(id, 0x9e3779b1) >>> this.#shift) << 1;
    while (items[slot] !== id && items[slot] !== NONE) slot = (slot + 2) & (items.length - 1);
    return slot;
  }

  #grow(idBound: number): void {
    const old = this.#items;
    const wasDense = this.#isDense;
    let slotCount = SLOTS_MIN;
    while (slotCount < 2 * this.#size) slotCount *= 2;
    const denseLength = idBound + (idBound >> 2);
    this.#isDense = denseLength <= 4 * slotCount;
    this.#shift = Math.clz32(slotCount) + 1;
    this.#items = new Int32Array(this.#isDense ? denseLength : 2 * slotCount).fill(NONE);
    for (let at = 0; at < old.length; at += wasDense ? 1 : 2) {
      if (old[at] === NONE) continue;
      if (wasDense) this.#put(at, old[at]!);
      else this.#put(old[at]!, old[at + 1]!);
    }
  }
}
