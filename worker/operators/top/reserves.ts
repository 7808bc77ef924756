/**
 * For each ranking of an updating stream, the rows that are not among its best. Only the next to move up must be known,
 * so they are left unsorted, in a pairing heap: adding one costs O(1), and so does removing most; any costs O(log n) in
 * the long run.
 */
import { grownInts, IntList, NONE } from '../../state/lists.js';

// A node's numbers lie side by side.
const CHILD = 0;
const NEXT = 1;
/** Its previous sibling, or else its parent. */
const ABOVE = 2;

export class Reserves {
  readonly #isBetter: (one: number, other: number) => boolean;
  #nodes: Int32Array = new Int32Array(0);
  /** By ranking. */
  #roots: Int32Array = new Int32Array(0);
  /** Within one call. */
  readonly #pairs = new IntList();

  constructor(isBetter: (one: number, other: number) => boolean) {
    this.#isBetter = isBetter;
  }

  /** `NONE` if it has none. */
  bestOf(ranking: number): number {
    return ranking < this.#roots.length ? this.#roots[ranking]! : NONE;
  }

  add(ranking: number, id: number): void {
    if (ranking >= this.#roots.length) this.#roots = grownInts(this.#roots, ranking + 1, NONE);
    this.#nodes = grownInts(this.#nodes, 3 * id + 3);
    this.#nodes[3 * id + CHILD] = NONE;
    this.#roots[ranking] = this.#meld(this.#roots[ranking]!, id);
  }

  remove(ranking: number, id: number): void {
    const nodes = this.#nodes;
    const root = this.#roots[ranking]!;
    if (id !== root) {
      const above = nodes[3 * id + ABOVE]!;
      const next = nodes[3 * id + NEXT]!;
      nodes[3 * above + (nodes[3 * above + CHILD] === id ? CHILD : NEXT)] = next;
      if (next !== NONE) nodes[3 * next + ABOVE] = above;
    }
    this.#roots[ranking] = this.#meld(id === root ? NONE : root, this.#meldChildren(id));
  }

  /** Adds its rows to the list, in no order. */
  list(ranking: number, ids: IntList): void {
    const nodes = this.#nodes;
    const root = this.bestOf(ranking);
    if (root === NONE) return;
    ids.push(root);
    for (let at = ids.length - 1; at < ids.length; at++)
      for (let child = nodes[3 * ids.items[at]! + CHILD]!; child !== NONE; child = nodes[3 * child + NEXT]!)
        ids.push(child);
  }

  clear(ranking: number): void {
    if (ranking < this.#roots.length) this.#roots[ranking] = NONE;
  }

  /** In pairs from the first on, and then all from the last back. That is what keeps the heap shallow. */
  #meldChildren(id: number): number {
    const nodes = this.#nodes;
    const pairs = this.#pairs;
    for (let one = nodes[3 * id + CHILD]!, next; one !== NONE; one = next) {
      const other = nodes[3 * one + NEXT]!;
      next = other === NONE ? NONE : nodes[3 * other + NEXT]!;
      pairs.push(this.#meld(one, other));
    }
    let root = NONE;
    while (pairs.length > 0) root = this.#meld(root, pairs.items[--pairs.length]!);
    return root;
  }

  /** Of two roots, whose `NEXT` and `ABOVE` mean nothing, the better takes the other as its first child. */
  #meld(one: number, other: number): number {
    if (one === NONE || other === NONE) return one === NONE ? other : one;
    const nodes = this.#nodes;
    const root = this.#isBetter(other, one) ? other : one;
    const child = root === one ? other : one;
    const sibling = (nodes[3 * child + NEXT] = nodes[3 * root + CHILD]!);
    if (sibling !== NONE) nodes[3 * sibling + ABOVE] = child;
    nodes[3 * child + ABOVE] = root;
    nodes[3 * root + CHILD] = child;
    return root;
  }
}
