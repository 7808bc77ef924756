/** Typed arrays that grow. There is one of each helper for each type, so that every loop sees only one. */

/** In place of an id or an index. */
export const NONE = -1;

/** Growing by half wastes less than doubling, and is still constant time for each item. */
function lengthFor(needed: number): number {
  return Math.max(8, needed + (needed >> 1));
}

/** The same array if it has `needed` items, else a longer copy whose new items are `fill`. */
export function grownInts(array: Int32Array, needed: number, fill = 0): Int32Array {
  if (needed <= array.length) return array;
  const grown = new Int32Array(lengthFor(needed));
  grown.set(array);
  return fill === 0 ? grown : grown.fill(fill, array.length);
}

export function grownNumbers(array: Float64Array, needed: number): Float64Array {
  if (needed <= array.length) return array;
  const grown = new Float64Array(lengthFor(needed));
  grown.set(array);
  return grown;
}

export function intsAt(values: Int32Array, indexes: Int32Array): Int32Array {
  const picked = new Int32Array(indexes.length);
  for (let i = 0; i < indexes.length; i++) picked[i] = values[indexes[i]!]!;
  return picked;
}

export function numbersAt(values: Float64Array, indexes: Int32Array): Float64Array {
  const picked = new Float64Array(indexes.length);
  for (let i = 0; i < indexes.length; i++) picked[i] = values[indexes[i]!]!;
  return picked;
}

export class IntList {
  /** Only the first `length` mean anything. */
  items: Int32Array = new Int32Array(4);
  length = 0;

  push(item: number): void {
    if (this.length === this.items.length) this.items = grownInts(this.items, this.length + 1);
    this.items[this.length++] = item;
  }

  pushAll(items: Int32Array): void {
    this.items = grownInts(this.items, this.length + items.length);
    this.items.set(items, this.length);
    this.length += items.length;
  }

  /** Valid until the list changes. */
  view(from = 0): Int32Array {
    return this.items.subarray(from, this.length);
  }
}

export class NumberList {
  /** Only the first `length` mean anything. */
  items: Float64Array = new Float64Array(4);
  length = 0;

  push(item: number): void {
    if (this.length === this.items.length) this.items = grownNumbers(this.items, this.length + 1);
    this.items[this.length++] = item;
  }

  fillTo(length: number, item: number): void {
    this.items = grownNumbers(this.items, length).fill(item, this.length, length);
    this.length = length;
  }

  /** Valid until the list changes. */
  view(from = 0): Float64Array {
    return this.items.subarray(from, this.length);
  }
}

/** Hands out small whole numbers, and reuses those given back, so that arrays indexed by them stay dense. */
export class IdPool {
  /** Every id is below this. */
  bound = 0;
  readonly #free = new IntList();

  get used(): number {
    return this.bound - this.#free.length;
  }

  take(): number {
    const free = this.#free;
    return free.length === 0 ? this.bound++ : free.items[--free.length]!;
  }

  give(id: number): void {
    this.#free.push(id);
  }

  giveAll(ids: Int32Array): void {
    this.#free.pushAll(ids);
  }
}
