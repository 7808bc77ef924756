/** Drives the window operator directly, in every way that must not change its results. */
import { expect } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { type Column, numberColumn, valueColumn } from '../../shared/batch/column.js';
import { parseExpression } from '../../shared/expression/syntax.js';
import type { Plan, WindowNode } from '../../shared/job/plan.js';
import { subtaskOfGroup } from '../../shared/key-groups.js';
import { inputThresholds } from '../../shared/time/thresholds.js';
import type { KeyedOperator } from '../../worker/contracts/operator.js';
import { decodeBatch, encodeBatch } from '../../worker/exchange/batch-codec.js';
import type { WindowDefinition } from '../../worker/operators/window/definition.js';
import { type CombinerLimits, createCombiner } from '../../worker/operators/window/window-combiner.js';
import { WindowOperator } from '../../worker/operators/window/window-operator.js';
import { defineWindow, windowStep } from '../../worker/operators/window/window-step.js';
import { cut } from '../model/cases.js';
import { BEFORE_TIME, type Element, END_OF_TIME, eventsOf, isEvent, type Row } from '../model/stream.js';
import type { WindowStep } from '../model/windows.js';

export function windowPlan(step: Partial<WindowStep> & Pick<WindowStep, 'window'>) {
  const node: WindowNode = {
    type: 'window',
    id: 'windows',
    parallelism: 1,
    inputs: [],
    onError: 'reject',
    key: ['key'],
    allowedLatenessMs: 0,
    lagMs: 0,
    ...step,
    aggregates: (step.aggregates ?? [{ name: 'n', type: 'count' }]).map((spec) => ({
      ...spec,
      of: spec.of && parseExpression(spec.of),
    })),
  };
  const plan: Plan = {
    name: 'test',
    maxParallelism: 128,
    checkpointIntervalMs: null,
    guarantee: 'none',
    nodes: [node],
  };
  const definition = defineWindow(node, plan);
  const thresholds = inputThresholds(plan, node);
  const keyedStep = windowStep(definition, thresholds);
  return { definition, thresholds, keyedStep, open: () => keyedStep.createOperator(new Map(), BEFORE_TIME) };
}

/** The leanest kind of column that can hold the values. */
export function columnOf(values: readonly unknown[]): Column {
  if (values.every((value) => value === null || typeof value === 'number')) {
    return numberColumn(Float64Array.from(values, (value) => (value as number | null) ?? NaN));
  }
  if (!values.every((value) => value === null || (typeof value === 'string' && !/\p{Surrogate}/u.test(value)))) {
    return valueColumn(values);
  }
  const texts = values as (string | null)[];
  let next = 0;
  const starts = Int32Array.from(texts, (text) => {
    const start = next;
    next += Buffer.byteLength(text ?? '') + 1;
    return text === null ? -1 : start;
  });
  const ends = starts.map((start, row) => start + Buffer.byteLength(texts[row] ?? ''));
  return { kind: 'text', bytes: Buffer.from(texts.join(',')), starts, ends };
}

export function batchOf(elements: readonly Element[], asColumns = true): Batch {
  const events = eventsOf(elements);
  const marks = { rows: [] as number[], values: [] as number[] };
  elements.forEach((element, index) => {
    if (isEvent(element)) return;
    marks.rows.push(index - marks.rows.length);
    marks.values.push(element.watermark);
  });
  if (events.length === 0) return Batch.ofColumns(0, [], { marks });
  const meta = { marks, times: Float64Array.from(events, ({ time }) => time) };
  const records = events.map(({ record }) => record);
  if (!asColumns) return Batch.ofRecords(records, meta);
  const columns = Object.keys(records[0]!).map((field) => [field, columnOf(records.map((row) => row[field]))] as const);
  return Batch.ofColumns(records.length, columns, meta);
}

export function elementsOf(batch: Batch): Element[] {
  const elements: Element[] = batch
    .records()
    .map((record, row) => ({ time: batch.times![row]!, record: record as Row }));
  for (let mark = batch.marks.rows.length - 1; mark >= 0; mark--) {
    elements.splice(batch.marks.rows[mark]!, 0, { watermark: batch.marks.values[mark]! });
  }
  return elements;
}

/** All that an operator makes of one batch. */
export function feed(operator: KeyedOperator, input: Batch | readonly Element[]) {
  const effects = [...operator.process(input instanceof Batch ? input : batchOf(input))];
  const batches = effects.flatMap((effect) => ('out' in effect ? [effect.out] : []));
  return {
    batches,
    rows: batches.flatMap((batch) => batch.records() as Row[]),
    late: effects.flatMap((effect) => ('late' in effect ? elementsOf(effect.late) : [])),
    rejected: effects.flatMap((effect) => ('rejected' in effect ? effect.rejected : [])),
  };
}

export interface Conditions {
  batchSizes: number[];
  /** For each batch in turn: whether it is columns or whole records. */
  asColumns: boolean[];
  resultRows: number;
  /** After each batch in turn: go on (0), or restore into this many new subtasks. */
  restores: number[];
  combiner: CombinerLimits | null;
}

/** A record, with the last watermark that went before it in its stream. */
export interface Seen {
  time: number;
  record: Row;
  after: number;
}

export function seenIn(stream: readonly Element[], after = BEFORE_TIME): Seen[] {
  const seen: Seen[] = [];
  for (const element of stream) {
    if (isEvent(element)) seen.push({ ...element, after });
    else after = element.watermark;
  }
  return seen;
}

/** Runs the input to its end. `watermarks` are those that subtask 0 passed on. */
export function runUnder(
  conditions: Conditions,
  step: WindowStep,
  input: readonly Element[],
  change = (definition: WindowDefinition) => definition,
) {
  const planned = windowPlan(step);
  const definition = change(planned.definition);
  const newCombiner = () =>
    conditions.combiner ? createCombiner(definition, planned.thresholds, conditions.combiner) : undefined;
  const output = { out: [] as Seen[], late: [] as Seen[], watermarks: [] as number[] };
  let operators = [new WindowOperator(definition, new Map(), BEFORE_TIME, conditions.resultRows)];
  let combiner = newCombiner();
  let sent = BEFORE_TIME;
  const passedOn = () => output.watermarks.at(-1) ?? BEFORE_TIME;

  function deliver(batch: Batch) {
    const groups = planned.keyedStep.keyGroupsOf(batch).slice();
    const before = passedOn();
    operators.forEach((operator, index) => {
      const rows = [...groups.keys()].filter((row) => subtaskOfGroup(groups[row]!, operators.length, 128) === index);
      const { batches, late } = feed(operator, batch.select(Uint32Array.from(rows)));
      const final = batches.find(({ lastWatermark }) => lastWatermark === END_OF_TIME);
      if (final) expect(elementsOf(final)).toEqual([{ watermark: END_OF_TIME }]);
      output.out.push(...seenIn(batches.flatMap(elementsOf), before));
      output.late.push(...seenIn(late, sent));
      if (index === 0) output.watermarks.push(...batches.flatMap(({ marks }) => marks.values));
      // A report may be asked for at any time, and must disturb nothing.
      if (conditions.resultRows === 1) operator.inspect();
    });
    sent = batch.lastWatermark ?? sent;
  }

  function restore(parallelism: number) {
    for (const batch of combiner?.flush() ?? []) deliver(batch);
    const states = operators.flatMap((operator) => [...operator.snapshot()]);
    operators = Array.from({ length: parallelism }, (_, index) => {
      const own = states.filter(([group]) => subtaskOfGroup(group, parallelism, 128) === index);
      return new WindowOperator(definition, new Map(own), passedOn(), conditions.resultRows);
    });
    combiner = newCombiner();
  }

  [...cut(input, conditions.batchSizes), [{ watermark: END_OF_TIME }]].forEach((piece, turn) => {
    const batch = batchOf(piece, conditions.asColumns[turn % conditions.asColumns.length]);
    for (const part of combiner?.add(batch, sent) ?? [batch])
      deliver(part.weights ? decodeBatch(encodeBatch(part)) : part);
    const parallelism = conditions.restores[turn % conditions.restores.length]!;
    if (parallelism > 0 && sent !== END_OF_TIME) restore(parallelism);
  });
  for (const operator of operators) {
    expect(operator.inspect()).toEqual({ openWindows: 0, bytes: 0, nextFiring: null, windows: [] });
  }
  return output;
}
