/**
 * Values in order, each with the number of times that it is there. It is an AVL tree whose nodes know their size, so
 * adding, removing and finding the value of a rank all cost O(log n).
 */

/** Below, at or above zero. Values that compare equal are one value. */
export type Compare<T> = (left: T, right: T) => number;

interface Node<T> {
  value: T;
  count: number;
  /** Of the subtree: its counts added up, and its levels. */
  size: number;
  height: number;
  left: Node<T> | undefined;
  right: Node<T> | undefined;
}

export class Multiset<T> {
  /** How many different values it holds. */
  distinct = 0;
  readonly #compare: Compare<T>;
  #root: Node<T> | undefined;

  constructor(compare: Compare<T>) {
    this.#compare = compare;
  }

  get size(): number {
    return this.#root?.size ?? 0;
  }

  add(value: T, count = 1): void {
    this.#root = this.#changed(this.#root, value, count);
  }

  /** Takes it out once, if it is there. */
  remove(value: T): void {
    this.#root = this.#changed(this.#root, value, -1);
  }

  /** The rank is from 0, and below `size`. */
  at(rank: number): T {
    for (let node = this.#root!; ;) {
      const before = node.left?.size ?? 0;
      if (rank < before) {
        node = node.left!;
      } else {
        rank -= before + node.count;
        if (rank < 0) return node.value;
        node = node.right!;
      }
    }
  }

  /** The least value that is not below this one. */
  ceiling(value: T): T | undefined {
    let found: T | undefined;
    for (let node = this.#root; node;) {
      const isBelow = this.#compare(node.value, value) < 0;
      if (!isBelow) found = node.value;
      node = isBelow ? node.right : node.left;
    }
    return found;
  }

  /** In ascending order. */
  forEach(visit: (value: T, count: number) => void): void {
    walk(this.#root, visit);
  }

  #changed(node: Node<T> | undefined, value: T, change: number): Node<T> | undefined {
    if (!node) {
      if (change < 0) return undefined;
      this.distinct++;
      return { value, count: change, size: change, height: 1, left: undefined, right: undefined };
    }
    const side = this.#compare(value, node.value);
    if (side < 0) node.left = this.#changed(node.left, value, change);
    else if (side > 0) node.right = this.#changed(node.right, value, change);
    else node.count += change;
    if (node.count > 0) return balanced(node);
    this.distinct--;
    return withoutRoot(node);
  }
}

function walk<T>(node: Node<T> | undefined, visit: (value: T, count: number) => void): void {
  for (; node; node = node.right) {
    walk(node.left, visit);
    visit(node.value, node.count);
  }
}

function withoutRoot<T>({ left, right }: Node<T>): Node<T> | undefined {
  if (!left || !right) return left ?? right;
  let next = right;
  while (next.left) next = next.left;
  next.right = withoutLeast(right);
  next.left = left;
  return balanced(next);
}

function withoutLeast<T>(node: Node<T>): Node<T> | undefined {
  if (!node.left) return node.right;
  node.left = withoutLeast(node.left);
  return balanced(node);
}

function balanced<T>(node: Node<T>): Node<T> {
  const lean = leanOf(node);
  if (lean > 1) {
    if (leanOf(node.left!) < 0) node.left = rotatedLeft(node.left!);
    return rotatedRight(node);
  }
  if (lean < -1) {
    if (leanOf(node.right!) > 0) node.right = rotatedRight(node.right!);
    return rotatedLeft(node);
  }
  return measured(node);
}

function leanOf<T>({ left, right }: Node<T>): number {
  return (left?.height ?? 0) - (right?.height ?? 0);
}

function rotatedLeft<T>(node: Node<T>): Node<T> {
  const top = node.right!;
  node.right = top.left;
  top.left = measured(node);
  return measured(top);
}

function rotatedRight<T>(node: Node<T>): Node<T> {
  const top = node.left!;
  node.left = top.right;
  top.right = measured(node);
  return measured(top);
}

function measured<T>(node: Node<T>): Node<T> {
  const { left, right } = node;
  node.size = node.count + (left?.size ?? 0) + (right?.size ?? 0);
  node.height = 1 + Math.max(left?.height ?? 0, right?.height ?? 0);
  return node;
}
