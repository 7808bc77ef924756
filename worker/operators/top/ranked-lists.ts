/**
 * Many lists of ids, in which adding an id, removing one, and finding a place all cost O(log n). Each is a treap whose
 * nodes know their size. All share one array, so a million lists of three cost no more than one list of three million.
 */
import { grownInts, NONE } from '../../state/lists.js';
import { priorityOf } from '../../state/row-trees.js';

// A node's four numbers lie side by side.
const BEFORE = 0;
const AFTER = 1;
const PARENT = 2;
const SIZE = 3;

export interface Order {
  /** Whether the newcomer goes before this id. */
  beats(newcomer: number, id: number): boolean;
}

export const AT_THE_END: Order = { beats: () => false };

export class RankedLists {
  #nodes: Int32Array = new Int32Array(0);
  /** By list. */
  #roots: Int32Array = new Int32Array(0);

  /** Every list that has ids is below this. */
  get listBound(): number {
    return this.#roots.length;
  }

  sizeOf(list: number): number {
    return this.#size(this.#rootOf(list));
  }

  has(id: number): boolean {
    return 4 * id + SIZE < this.#nodes.length && this.#nodes[4 * id + SIZE] !== 0;
  }

  /** `order` knows the id as `newcomer`. Returns its place, from 0. */
  add(list: number, id: number, order: Order, newcomer: number): number {
    if (list >= this.#roots.length) this.#roots = grownInts(this.#roots, list + 1, NONE);
    const nodes = (this.#nodes = grownInts(this.#nodes, 4 * id + 4));
    let place = 0;
    let parent = NONE;
    let side = BEFORE;
    for (let node = this.#roots[list]!; node !== NONE; node = nodes[4 * node + side]!) {
      parent = node;
      nodes[4 * node + SIZE]!++;
      side = order.beats(newcomer, node) ? BEFORE : AFTER;
      if (side === AFTER) place += this.#size(nodes[4 * node + BEFORE]!) + 1;
    }
    nodes[4 * id + BEFORE] = nodes[4 * id + AFTER] = NONE;
    nodes[4 * id + SIZE] = 1;
    this.#link(list, parent, side, id);
    for (; parent !== NONE && priorityOf(id) > priorityOf(parent); parent = nodes[4 * id + PARENT]!)
      this.#lift(list, id);
    return place;
  }

  remove(list: number, id: number): void {
    const nodes = this.#nodes;
    for (;;) {
      const before = nodes[4 * id + BEFORE]!;
      const after = nodes[4 * id + AFTER]!;
      if (before === NONE || after === NONE) {
        this.#link(list, nodes[4 * id + PARENT]!, this.#sideOf(id), before === NONE ? after : before);
        break;
      }
      this.#lift(list, priorityOf(before) > priorityOf(after) ? before : after);
    }
    for (let node = nodes[4 * id + PARENT]!; node !== NONE; node = nodes[4 * node + PARENT]!) nodes[4 * node + SIZE]!--;
    nodes[4 * id + SIZE] = 0;
  }

  placeOf(id: number): number {
    const nodes = this.#nodes;
    let place = this.#size(nodes[4 * id + BEFORE]!);
    for (let parent; (parent = nodes[4 * id + PARENT]!) !== NONE; id = parent)
      if (nodes[4 * parent + AFTER] === id) place += this.#size(nodes[4 * parent + BEFORE]!) + 1;
    return place;
  }

  /** `NONE` past the end. */
  at(list: number, place: number): number {
    const nodes = this.#nodes;
    let node = this.#rootOf(list);
    while (node !== NONE) {
      const before = this.#size(nodes[4 * node + BEFORE]!);
      if (place === before) break;
      node = nodes[4 * node + (place < before ? BEFORE : AFTER)]!;
      if (place > before) place -= before + 1;
    }
    return node;
  }

  /** `NONE` after the last. */
  next(id: number): number {
    const nodes = this.#nodes;
    let node = nodes[4 * id + AFTER]!;
    if (node === NONE) {
      while (this.#sideOf(id) === AFTER) id = nodes[4 * id + PARENT]!;
      return nodes[4 * id + PARENT]!;
    }
    while (nodes[4 * node + BEFORE] !== NONE) node = nodes[4 * node + BEFORE]!;
    return node;
  }

  #rootOf(list: number): number {
    return list < this.#roots.length ? this.#roots[list]! : NONE;
  }

  #size(node: number): number {
    return node === NONE ? 0 : this.#nodes[4 * node + SIZE]!;
  }

  #sideOf(node: number): number {
    const parent = this.#nodes[4 * node + PARENT]!;
    return parent !== NONE && this.#nodes[4 * parent + AFTER] === node ? AFTER : BEFORE;
  }

  #link(list: number, parent: number, side: number, child: number): void {
    if (parent === NONE) this.#roots[list] = child;
    else this.#nodes[4 * parent + side] = child;
    if (child !== NONE) this.#nodes[4 * child + PARENT] = parent;
  }

  /** Rotates a node above its parent. */
  #lift(list: number, node: number): void {
    const nodes = this.#nodes;
    const parent = nodes[4 * node + PARENT]!;
    const side = this.#sideOf(node);
    const inner = nodes[4 * node + 1 - side]!;
    const size = nodes[4 * parent + SIZE]!;
    this.#link(list, nodes[4 * parent + PARENT]!, this.#sideOf(parent), node);
    this.#link(list, parent, side, inner);
    this.#link(list, node, 1 - side, parent);
    nodes[4 * parent + SIZE] = size - nodes[4 * node + SIZE]! + this.#size(inner);
    nodes[4 * node + SIZE] = size;
  }
}
