/**
 * Each key's sessions in order of time, as a splay tree in typed arrays. The session used last is at the root, so
 * a stream that is nearly in order finds it at once, and one in any order pays O(log n).
 * Invariant: a key's sessions neither overlap nor touch. A session is known by its cell.
 */
import { grownInts, grownNumbers, NONE } from '../../state/lists.js';

type Side = 0 | 1;
const EARLIER = 0;
const LATER = 1;

export class SessionTree {
  /** By key. */
  #roots: Int32Array = new Int32Array(0);
  // By session.
  #keys: Int32Array = new Int32Array(0);
  /** Start and end, side by side. */
  #bounds: Float64Array = new Float64Array(0);
  /** Two for each session. The first two belong to `NONE`, which holds the halves of a tree while it is splayed. */
  #children: Int32Array = new Int32Array(2);

  keyOf(session: number): number {
    return this.#keys[session]!;
  }

  startOf(session: number): number {
    return this.#bounds[2 * session]!;
  }

  endOf(session: number): number {
    return this.#bounds[2 * session + 1]!;
  }

  /** A session of the key that has an instant from `from` to `to`, its own end included, or `NONE`. */
  touching(key: number, from: number, to: number): number {
    const root = key < this.#roots.length ? this.#roots[key]! : NONE;
    if (root === NONE) return NONE;
    const side = this.#sideOf(root, from, to);
    if (side === undefined) return root;
    if (this.#child(root, side) === NONE) return NONE;
    const nearest = (this.#roots[key] = this.#splay(root, from, to));
    return this.#sideOf(nearest, from, to) === undefined ? nearest : NONE;
  }

  insert(session: number, key: number, start: number, end: number): void {
    this.#roots = grownInts(this.#roots, key + 1, NONE);
    this.#keys = grownInts(this.#keys, session + 1);
    this.#bounds = grownNumbers(this.#bounds, 2 * session + 2);
    this.#children = grownInts(this.#children, 2 * session + 4);
    this.#keys[session] = key;
    this.#bounds[2 * session] = start;
    this.#bounds[2 * session + 1] = end;
    this.#link(session, EARLIER, NONE);
    this.#link(session, LATER, NONE);
    if (this.#roots[key] !== NONE) {
      const neighbour = this.#splay(this.#roots[key]!, start, end);
      const side = this.#sideOf(neighbour, start, end)!;
      this.#link(session, side, this.#child(neighbour, side));
      this.#link(session, opposite(side), neighbour);
      this.#link(neighbour, side, NONE);
    }
    this.#roots[key] = session;
  }

  /** Makes it cover these times too. It must not come to touch another. */
  widen(session: number, start: number, end: number): void {
    if (start < this.startOf(session)) this.#bounds[2 * session] = start;
    if (end > this.endOf(session)) this.#bounds[2 * session + 1] = end;
  }

  remove(session: number): void {
    const key = this.keyOf(session);
    const start = this.startOf(session);
    this.#splay(this.#roots[key]!, start, start);
    let root = this.#child(session, LATER);
    if (this.#child(session, EARLIER) !== NONE) {
      const previous = this.#splay(this.#child(session, EARLIER), start, start);
      this.#link(previous, LATER, root);
      root = previous;
    }
    this.#roots[key] = root;
  }

  /** Returns the new root: a session that touches the times, or else one next to them. Top down, after Sleator and Tarjan. */
  #splay(root: number, from: number, to: number): number {
    // The sessions passed on the way gather in two trees. These are the ones nearest to the times.
    let nextAfter = NONE;
    let nextBefore = NONE;
    let node = root;
    for (let side; (side = this.#sideOf(node, from, to)) !== undefined;) {
      let child = this.#child(node, side);
      if (child !== NONE && this.#sideOf(child, from, to) === side) {
        this.#link(node, side, this.#child(child, opposite(side)));
        this.#link(child, opposite(side), node);
        node = child;
        child = this.#child(node, side);
      }
      if (child === NONE) break;
      this.#link(side === EARLIER ? nextAfter : nextBefore, side, node);
      if (side === EARLIER) nextAfter = node;
      else nextBefore = node;
      node = child;
    }
    this.#link(nextAfter, EARLIER, this.#child(node, LATER));
    this.#link(nextBefore, LATER, this.#child(node, EARLIER));
    this.#link(node, LATER, this.#child(NONE, EARLIER));
    this.#link(node, EARLIER, this.#child(NONE, LATER));
    return node;
  }

  /** Where the times lie, seen from the session. Undefined if they touch it. */
  #sideOf(session: number, from: number, to: number): Side | undefined {
    if (to < this.startOf(session)) return EARLIER;
    return from > this.endOf(session) ? LATER : undefined;
  }

  #child(session: number, side: Side): number {
    return this.#children[2 * session + 2 + side]!;
  }

  #link(session: number, side: Side, child: number): void {
    this.#children[2 * session + 2 + side] = child;
  }
}

function opposite(side: Side): Side {
  return side === EARLIER ? LATER : EARLIER;
}
