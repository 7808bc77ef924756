/**
 * Holds any keyed step to its plain model, in every way that must not change its results: however the input is cut into
 * batches, as columns or as objects, with an output that is full after every row, with a restore after every element,
 * across rescales, and through its combiner. A field that is left out of a snapshot fails here, and not in a recovery.
 */
import fc from 'fast-check';
import { expect } from 'vitest';
import type { Batch } from '../../shared/batch/batch.js';
import { nodeOf } from '../../shared/job/plan-graph.js';
import { planJob } from '../../shared/job/plan-job.js';
import type { KeyedStepType, StepNode } from '../../shared/job/steps/kinds.js';
import { subtaskOfGroup } from '../../shared/key-groups.js';
import { ManualClock } from '../../shared/manual-clock.js';
import { LocatedCode } from '../../worker/code/node-code.js';
import type { SubtaskContext } from '../../worker/contracts/context.js';
import type { KeyGroupStates } from '../../worker/contracts/operator.js';
import { decodeBatch, encodeBatch } from '../../worker/exchange/batch-codec.js';
import { createRouter } from '../../worker/exchange/routing.js';
import { KeyedDriver } from '../../worker/operators/keyed/driver.js';
import type { KeyedStep } from '../../worker/operators/keyed/keyed-operator.js';
import { createSelect } from '../../worker/operators/keyed/selection.js';
import { createStep } from '../../worker/operators/operators.js';
import { sinks, source } from '../jobs/documents.js';
import { cut, pieceSizes } from '../model/cases.js';
import {
  BEFORE_TIME,
  type Element,
  END_OF_TIME,
  ended,
  inAnyOrder,
  isEvent,
  recordsOf,
  type Row,
  tableOf,
} from '../model/stream.js';
import { batchOf, elementsOf, feed } from '../support/batches.js';

const KEY_GROUPS = 128;

/** `SEED` and `RUNS` in the environment try other and more cases. */
export const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 100) };

export interface StepUnderTest {
  node: StepNode<KeyedStepType>;
  context: SubtaskContext & { clock: ManualClock };
  step: KeyedStep;
  warnings: string[];
  open(states?: KeyGroupStates, watermark?: number, rowsTarget?: number): KeyedDriver;
}

/** Plans the steps behind a source `events` with watermarks, and `others` for a `right` side, and takes the last of them. `edit` may change its node. */
export function stepUnderTest(
  steps: Record<string, object>,
  { functions = {}, edit = (node) => node } = {},
): StepUnderTest {
  const id = Object.keys(steps).at(-1)!;
  const sources = Object.values(steps).some((step) => 'right' in step) ? ['events', 'others'] : ['events'];
  const planned = planJob({
    code: {},
    sources: Object.fromEntries(sources.map((name) => [name, source({ type: 'monotonic' })])),
    steps,
    sinks: sinks({ out: id }),
  });
  const node = edit(nodeOf(planned, id));
  const plan = { ...planned, nodes: planned.nodes.map((other) => (other.id === id ? node : other)) };
  const warnings: string[] = [];
  const code = new LocatedCode(id, { declaration: new Error(), ...functions }, () => undefined);
  const context = {
    plan,
    code: { of: () => code },
    clock: new ManualClock(1e12),
    isTraced: () => false,
    warn: (sentence) => warnings.push(sentence),
  };
  const tested: StepUnderTest = {
    node,
    context,
    warnings,
    step: createStep(node, context),
    open: (states = new Map(), watermark = BEFORE_TIME, rowsTarget = undefined) =>
      new KeyedDriver(node, tested.step, context, { states, watermark, rowsTarget }),
  };
  return tested;
}

export interface Conditions {
  batchSizes: number[];
  /** For each batch in turn: whether it is columns or whole records. */
  asColumns: boolean[];
  resultRows: number;
  /** After each batch in turn: go on (0), or restore into this many new subtasks. */
  restores: number[];
  combines: boolean;
}

export function conditions({ combines = false } = {}): fc.Arbitrary<Conditions> {
  const common = {
    asColumns: fc.array(fc.boolean(), { minLength: 1, maxLength: 3 }),
    resultRows: fc.constantFrom(1, 3, 8192),
    combines: fc.constant(combines),
  };
  const restores = fc.oneof(fc.constant([0]), fc.constant([1]), fc.array(fc.nat(3), { minLength: 1, maxLength: 5 }));
  const afterEveryElement = {
    batchSizes: fc.constant([1]),
    restores: fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 1, maxLength: 3 }),
  };
  return fc.oneof(
    { weight: 5, arbitrary: fc.record({ ...common, batchSizes: pieceSizes, restores }) },
    { weight: 1, arbitrary: fc.record({ ...common, ...afterEveryElement }) },
  );
}

/** What the step must make of its whole input, whose end is the final watermark. */
export interface Expected {
  /** The fields of a result that are its key. Between keys, the order is free. */
  key: readonly string[];
  out: Element[];
  late?: Event[];
  /** What a late record leaves as, if not as it came. */
  lateAs?: (late: Event) => Row;
  /** Between two watermarks, the order is free. */
  isUnordered?: boolean;
  /** Some keys have state even after the end of time. */
  keepsState?: boolean;
}

/** For a step whose results are appended: each key's, with their times, in their order and between the same watermarks. */
export function expectResults(tested: StepUnderTest, input: readonly Element[], given: Conditions, model: Expected) {
  const actual = runUnder(given, tested, input);
  // A combiner leaves out watermarks that change no result.
  const isExact = !given.combines;
  const arranged = (seen: Seen[], key: readonly string[]) =>
    model.isUnordered
      ? inAnyOrder(seen.map(({ time, record, after }) => [time, record, isExact && after]))
      : byKey(seen, key, isExact);
  expect(arranged(actual.out, model.key)).toEqual(arranged(seenIn(model.out), model.key));
  const late = seenIn(input)
    .filter(({ record }) => recordsOf(model.late ?? []).includes(record))
    .map((seen) => ({ ...seen, record: model.lateAs?.(seen) ?? seen.record }));
  expect(arranged(actual.late, tested.node.key)).toEqual(arranged(late, tested.node.key));
  const watermarks = model.out.flatMap((element) => (isEvent(element) ? [] : [element.watermark]));
  expect(actual.watermarks).toEqual(isExact ? watermarks : watermarks.filter((w) => actual.watermarks.includes(w)));
  expect(actual.watermarks.at(-1)).toBe(END_OF_TIME);
  if (!model.keepsState) for (const report of actual.reports) expect({ ...report, join: undefined }).toEqual(NO_STATE);
}

/** For a step that updates: after every batch, its changes add up to the model's table for the input so far. */
export function expectTable(
  tested: StepUnderTest,
  input: readonly Element[],
  given: Conditions,
  tableAfter: (input: Element[]) => Row[],
) {
  const { watermarks } = runUnder(given, tested, input, (soFar, out) => {
    expect(inAnyOrder(recordsOf(tableOf(out)))).toEqual(inAnyOrder(tableAfter(soFar)));
  });
  expect(watermarks).toEqual(ended(input).flatMap((element) => (isEvent(element) ? [] : [element.watermark])));
}

const NO_STATE = { keys: 0, rows: 0, openWindows: 0, bytes: 0, nextFiring: null, windows: [] };

/** A record, with the last watermark that went before it in its stream. */
type Seen = Event & { after: number };

function seenIn(stream: readonly Element[], after = BEFORE_TIME): Seen[] {
  const seen: Seen[] = [];
  for (const element of stream) {
    if (isEvent(element)) seen.push({ ...element, after });
    else after = element.watermark;
  }
  return seen;
}

function byKey(seen: Seen[], key: readonly string[], withWatermarks: boolean) {
  const rows: Record<string, unknown[]> = {};
  for (const { time, record, after } of seen) {
    (rows[JSON.stringify(key.map((field) => record[field]))] ??= []).push([time, record, withWatermarks && after]);
  }
  return rows;
}

function sideOf(piece: readonly Element[]): number {
  return piece.find(isEvent)?.side ?? 0;
}

/** A batch comes on one side, so a piece is cut wherever the side changes. */
function bySide(piece: Element[]): Element[][] {
  const end = piece.findIndex((element) => isEvent(element) && (element.side ?? 0) !== sideOf(piece));
  return end < 0 ? [piece] : [piece.slice(0, end), ...bySide(piece.slice(end))];
}

/** Runs the input to its end. `watermarks` are those that subtask 0 passed on. */
function runUnder(
  given: Conditions,
  tested: StepUnderTest,
  input: readonly Element[],
  onBatch?: (soFar: Element[], out: Seen[]) => void,
) {
  const { node, context, step } = tested;
  const edgeOf = (side: number) => node.inputs.find((edge) => edge.side === side)!;
  const selects = [0, 1].map((side) => edgeOf(side)?.selection && createSelect(node.id, edgeOf(side), context.code));
  const newCombiner = () => (given.combines ? step.createCombiner() : undefined);
  const output = { out: [] as Seen[], late: [] as Seen[], watermarks: [] as number[] };
  let drivers = [tested.open(new Map(), BEFORE_TIME, given.resultRows)];
  let combiner = newCombiner();
  let sent = BEFORE_TIME;

  function deliver(batch: Batch, side = 0) {
    const router = createRouter({ ...edgeOf(side), routing: 'keyed' }, drivers.length, KEY_GROUPS, 0);
    const parts = batch.length === 0 ? drivers.map(() => batch) : router.split(batch);
    const before = output.watermarks.at(-1) ?? BEFORE_TIME;
    drivers.forEach((driver, index) => {
      // Every other part crosses the network.
      const part = batch.weights || index % 2 === 1 ? decodeBatch(encodeBatch(parts[index]!)) : parts[index]!;
      const { batches, late, rejected } = feed(driver, part, side);
      expect(rejected).toEqual([]);
      const final = batches.find(({ lastWatermark }) => lastWatermark === END_OF_TIME);
      if (final) expect(elementsOf(final)).toEqual([{ watermark: END_OF_TIME }]);
      output.out.push(...seenIn(batches.flatMap(elementsOf), before));
      output.late.push(...seenIn(late, sent));
      if (index === 0) output.watermarks.push(...batches.flatMap(({ marks }) => marks.values));
      // A report may be asked for at any time, and must disturb nothing.
      if (given.resultRows === 1) driver.inspect();
    });
    sent = batch.lastWatermark ?? sent;
  }

  /** As a checkpoint does, it takes a driver's word that nothing has changed. */
  const lastSaved = new WeakMap<KeyedDriver, KeyGroupStates>();
  function save(driver: KeyedDriver) {
    if (driver.hasChanged) lastSaved.set(driver, driver.snapshot());
    return [...lastSaved.get(driver)!];
  }

  function restore(parallelism: number) {
    for (const batch of combiner?.flush() ?? []) deliver(batch);
    const states = drivers.flatMap(save);
    const { watermark } = drivers[0]!;
    drivers = Array.from({ length: parallelism }, (_, index) => {
      const own = states.filter(([group]) => subtaskOfGroup(group, parallelism, KEY_GROUPS) === index);
      return tested.open(new Map(own), watermark, given.resultRows);
    });
    if (given.resultRows === 3) drivers.forEach(save);
    combiner = newCombiner();
  }

  const soFar: Element[] = [];
  [...cut(input, given.batchSizes).flatMap(bySide), [{ watermark: END_OF_TIME }]].forEach((piece, index) => {
    const whole = batchOf(piece, given.asColumns[index % given.asColumns.length]);
    const side = sideOf(piece);
    const batch = selects[side]?.(whole).kept ?? whole;
    for (const part of combiner?.add(batch, sent) ?? [batch]) deliver(part, side);
    soFar.push(...piece);
    onBatch?.(soFar, output.out);
    const parallelism = given.restores[index % given.restores.length]!;
    if (parallelism > 0 && sent !== END_OF_TIME) restore(parallelism);
  });
  return { ...output, reports: drivers.map((driver) => driver.inspect()) };
}
