/** Generators of cases for joins. */
import fc from 'fast-check';
import { type Element, isEvent } from './stream.js';
import type { JoinKind, JoinStep } from './join.js';

export const KINDS: JoinKind[] = ['inner', 'left', 'right', 'full', 'semi', 'anti'];

const WHERE = 'left.value != null && right.value != null && right.value >= left.value';
export const where = ({ value: left }, { value: right }) => left !== null && right !== null && right >= left;

export function joinSteps(kinds = KINDS): fc.Arbitrary<JoinStep> {
  return fc.record({
    on: fc.constantFrom(['key'], ['key'], ['key', 'region'], []),
    kind: fc.constantFrom(...kinds),
    where: fc.constantFrom(undefined, where),
  });
}

/** One of `joinSteps`, as a document has it. */
export function joinOptions({ on, kind, where }: JoinStep, left: string, right: string) {
  return { type: 'join', left, right, on, kind, ...(where && { where: WHERE }) };
}

/** Each record on one side or the other, in runs, so that some batches are long. */
export function twoSided(stream: fc.Arbitrary<Element[]>): fc.Arbitrary<Element[]> {
  const sides = fc.array(fc.nat(1), { maxLength: 15 }).map((more) => [0, 1, ...more]);
  return fc
    .tuple(stream, sides, fc.integer({ min: 1, max: 6 }))
    .map(([elements, sides, run]) =>
      elements.map((element, index) =>
        isEvent(element) ? { ...element, side: sides[Math.floor(index / run) % sides.length] } : element,
      ),
    );
}
