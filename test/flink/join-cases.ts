/** The questions put to Flink about joins. IntervalJoin.java and WindowJoin.java are the other side. */
import fc from 'fast-check';
import type { WindowSpec } from '../../shared/job/specs.js';
import { cut, generators, keyFields, records, type Scale, windows } from '../model/cases.js';
import type { Row } from '../model/stream.js';
import type { Generator } from '../model/watermarks.js';

/** Side 0 is the left. A side ends with the record that has `endsInput`, or else after the last record of both. */
export type SidedRow = Row & { id: number; ts: number; side: number; endsInput: boolean };

interface TwoInputs {
  parallelism: number;
  on: string[];
  /** By side. */
  generators: Generator[];
  /** In order of arrival. A record's id is its place here. */
  records: SidedRow[];
  /** Each side's records, when `cut` to these sizes, arrive with none of the other's inside a piece. */
  batchSizes: number[];
}

export type IntervalJoinCase = TwoInputs & { kind: 'interval join'; between: [number, number] };
export type WindowJoinCase = TwoInputs & { kind: 'window join'; window: WindowSpec; call: 'join' | 'coGroup' };
export type JoinCase = IntervalJoinCase | WindowJoinCase;

/** A result is one call of the join's function. Records are named by their ids. */
export interface JoinAnswer {
  results: { time: number; firing: { lefts: number[]; rights: number[]; subtask: number } }[];
  late: number[];
}

const between = (min: number, max: number) => fc.integer({ min, max });

export function intervalJoinCases(count: number, seed: number): IntervalJoinCase[] {
  const bounds = fc.oneof(
    fc.tuple(between(-12, 6), between(0, 14)).map(([from, span]) => [from, from + span]),
    // At a bound of 0, Flink's clean-up changes its rule.
    fc.tuple(between(-5, 0), between(0, 5)),
  );
  const cases = fc
    .constantFrom(0, -40, -1e12, 1.6e12)
    .chain((origin) => fc.tuple(bounds, twoInputs({ origin, tickMs: 1 })));
  return fc.sample(cases, { seed, numRuns: count, unbiased: true }).map(([bounds, inputs], index) => ({
    kind: 'interval join',
    parallelism: (index % 4) + 1,
    between: bounds,
    ...inputs,
  }));
}

export function windowJoinCases(count: number, seed: number): WindowJoinCase[] {
  const cases = windows(['tumbling', 'sliding', 'session']).chain(({ window, scale }) =>
    fc.tuple(fc.constant(window), twoInputs(scale)),
  );
  return fc.sample(cases, { seed, numRuns: count, unbiased: true }).map(([window, inputs], index) => ({
    kind: 'window join',
    parallelism: (index % 4) + 1,
    window,
    call: index % 3 === 0 ? 'join' : 'coGroup',
    ...inputs,
  }));
}

/** Each side has its own watermarks, and may run ahead of the other in time, in arrival, or both. */
function twoInputs(scale: Scale) {
  const drawn = fc.record({
    on: keyFields,
    generators: fc.tuple(generators(scale), generators(scale)),
    rows: records(scale, 80).filter(({ length }) => length > 0),
    sides: fc.array(fc.nat(1), { minLength: 80, maxLength: 80 }),
    rightAheadMs: fc.oneof(fc.constant(0), between(-6, 6)),
    rightArrivesLater: fc.oneof({ weight: 3, arbitrary: fc.constant(0) }, { weight: 1, arbitrary: between(-20, 20) }),
    batchSizes: fc.oneof(fc.constant([1]), fc.array(between(1, 8), { minLength: 1, maxLength: 3 })),
    endAtOnce: fc.tuple(fc.boolean(), fc.boolean()),
  });
  return drawn.map(({ rows, sides, rightAheadMs, rightArrivesLater, endAtOnce, ...inputs }) => {
    const batches = [0, 1].flatMap((side) => {
      const own = rows
        .filter(({ id }) => sides[id] === side)
        .map((row, index, { length }) => ({
          ...row,
          ts: row.ts + side * rightAheadMs,
          side,
          endsInput: endAtOnce[side] && index === length - 1,
        }));
      return cut(own, inputs.batchSizes);
    });
    const arrival = (batch: SidedRow[]) => batch.at(-1)!.id + batch[0]!.side * rightArrivesLater;
    const arrived = batches.sort((a, b) => arrival(a) - arrival(b)).flat();
    return { ...inputs, records: arrived.map((row, id) => ({ ...row, id })) };
  });
}
