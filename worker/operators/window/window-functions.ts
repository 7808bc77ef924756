/** A TypeScript job's window functions, as one more aggregate: its result for a firing is the list of records to emit. */
import { valueAt, valueColumn, valuesOf } from '../../../shared/batch/column.js';
import type { WindowContext } from '../../../shared/job/code.js';
import type { StepNode } from '../../../shared/job/steps/kinds.js';
import type { Aggregate, Firings } from '../../aggregates/aggregate.js';
import { causeOf } from '../../aggregates/firing.js';
import { collect } from '../../aggregates/collect.js';
import type { Input } from '../../aggregates/inputs.js';
import { ObjectAccumulator } from '../../aggregates/object-accumulator.js';
import { appendRecords, checkNotAsync, checkReturned, Misuse } from '../../code/node-code.js';
import { checkSavable, copyValue, earlyCheck } from '../../code/user-state.js';
import type { NodeCode } from '../../contracts/code.js';
import type { WindowDefinition } from './definition.js';

/** What a value is guessed to take. The thread's memory limit covers the rest. */
const VALUE_BYTES = 128;

export function windowFunction(
  node: StepNode<'window'>,
  code: NodeCode,
): Pick<WindowDefinition, 'createAggregates' | 'recordsOf' | 'checkSavable'> {
  // A result has no field but its key and bounds, so this is a name that none has.
  const name = `${node.key.join()} emits`;
  return {
    createAggregates(inputs) {
      const records = inputs.derive('records', (batch) => ({ column: valueColumn(batch.records()), failures: [] }));
      return new Map([[name, node.function === 'process' ? allRecords(records, code) : oneValue(node, records, code)]]);
    },
    recordsOf: (results) => valuesOf(results.column(name)) as unknown[][],
    checkSavable: (made) => code.guard(() => checkSavable(made.flat(), 'records')),
  };
}

function allRecords(records: Input, code: NodeCode): Aggregate {
  const check = earlyCheck('record');
  const checked: Input = () => {
    code.guard(() => check(valueAt(records(), 0)));
    return records();
  };
  const collected = collect(checked, (values) => code.guard(() => checkSavable(values, 'records')));
  return {
    accumulators: collected.accumulators,
    results(cells, firings) {
      const contextOf = contexts(firings!);
      const emit = (windowRecords: unknown, index: number): unknown[] => {
        const emitted: unknown[] = [];
        appendRecords(emitted, code.functions.processWindow!(windowRecords as unknown[], contextOf(index)), 'process');
        return emitted;
      };
      return valueColumn(code.guard(() => valuesOf(collected.results(cells)).map(emit)));
    },
  };
}

/** It is never combined early or put together from panes: as in Flink, a function sees records in order of arrival. */
function oneValue(node: StepNode<'window'>, records: Input, code: NodeCode): Aggregate {
  const { add, merge } = node.function === 'reduce' ? reducing(node, code) : accumulating(code);
  const check = earlyCheck('value');
  // There a later value already holds all of an earlier one: see `CumulativeWindows`.
  const isCumulative = node.window.type === 'cumulative';
  const accumulator = new ObjectAccumulator<unknown>({
    kind: 'ordered',
    adder() {
      const values = valuesOf(records());
      return (value, row) => {
        try {
          const added = checkValue(add(value, values[row]));
          check(added);
          return added;
        } catch (error) {
          throw code.failure(error);
        }
      };
    },
    records: () => valuesOf(records()),
    merge: (value, other) =>
      code.guard(() =>
        value === undefined || isCumulative ? copyValue(other) : checkValue(merge(value, copyValue(other))),
      ),
    bytes: () => VALUE_BYTES,
    onSaved: (value) => code.guard(() => checkSavable(value, 'value')),
  });
  const { result } = code.functions;
  const mayFireAgain = node.allowedLatenessMs > 0 || node.earlyMs !== undefined || isCumulative || slidesByCount(node);
  return {
    accumulators: [accumulator],
    results(cells, firings) {
      const contextOf = contexts(firings!);
      const emit = (kept: unknown, index: number): unknown[] => {
        const value = mayFireAgain ? copyValue(kept) : kept;
        return [checkReturned(result ? result(value, contextOf(index)) : value, 'result')];
      };
      return valueColumn(code.guard(() => accumulator.map(cells, emit)));
    },
  };
}

/** A value is undefined until its window has had a record. */
type Folding = Record<'add' | 'merge', (value: unknown, operand: unknown) => unknown>;

/** Many a `reduce` changes an argument, so it is given a copy of any record that another window or step may hold. */
function reducing(node: StepNode<'window'>, code: NodeCode): Folding {
  const reduce = code.functions.reduce!;
  const overlaps = node.window.type === 'sliding' || node.window.type === 'cumulative' || slidesByCount(node);
  return {
    add: (value, record) =>
      value === undefined ? copyValue(record) : reduce(value, overlaps ? copyValue(record) : record),
    merge: reduce,
  };
}

export function slidesByCount({ window }: StepNode<'window'>): boolean {
  return window.type === 'count' && window.slide < window.size;
}

function accumulating(code: NodeCode): Folding {
  const accumulator = code.functions.accumulator!;
  return {
    add: (value, record) => accumulator.add(value === undefined ? accumulator.create() : value, record),
    merge: (value, other) => accumulator.merge(value, other),
  };
}

function checkValue(value: unknown): unknown {
  if (value === undefined) throw new Misuse("a window's function returned nothing: it must return the new value");
  return checkNotAsync(value, "a window's function");
}

function contexts(firings: Firings): (index: number) => WindowContext<unknown> {
  const keys = firings.keys();
  return (index) => ({
    key: valueAt(keys, index),
    window: { start: firings.starts[index]!, end: firings.ends[index]! },
    watermark: firings.watermarks[index]!,
    firing: causeOf(firings, index),
  });
}
