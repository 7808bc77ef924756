import { describe, expect, it } from 'vitest';
import type { Batch } from '../../../shared/batch/batch.js';
import type { WindowSpec } from '../../../shared/job/specs.js';
import type { ModelAggregate } from '../../../test/model/aggregates.js';
import { BEFORE_TIME, type Element, END_OF_TIME } from '../../../test/model/stream.js';
import { batchOf, elementsOf, feed } from '../../../test/support/batches.js';
import { windowPlan } from '../../../test/support/windows.js';
import { createCombiner } from './window-combiner.js';

const window: WindowSpec = { type: 'tumbling', sizeMs: 10, offsetMs: 0 };
const aggregates: ModelAggregate[] = [{ name: 'sum', type: 'sum', of: 'x' }];
const at = (time: number, x: unknown = '1', key: unknown = 'a') => ({ time, record: { key, x } });
const shown = (batches: Iterable<Batch>) =>
  [...batches].flatMap((batch): unknown[] => (batch.weights ? [{ weights: [...batch.weights] }] : elementsOf(batch)));

function start(limits = {}) {
  const { definition, thresholds } = windowPlan({ window, aggregates });
  const defaults = { cellsMax: 1000, trialRecords: 1000, rowsPerRecordMax: 0.5, restTrialsMin: 1, restTrialsMax: 2 };
  const combiner = createCombiner(definition, thresholds, { ...defaults, ...limits })!;
  const add = (input: Element[], floor = BEFORE_TIME) => shown(combiner.add(batchOf(input), floor));
  return { combiner, add };
}

describe('the combiner', () => {
  it('holds records until the watermark that closes their window, and watermarks that close none', () => {
    const { combiner, add } = start();
    expect(add([at(1), { watermark: 0 }, at(2)])).toEqual([{ watermark: 0 }]);
    expect(add([at(3), at(12), { watermark: 8 }])).toEqual([]);
    expect(add([{ watermark: 9 }])).toEqual([{ weights: [3] }, { watermark: 9 }]);
    expect(add([{ watermark: 11 }])).toEqual([]);
    expect(shown(combiner.flush())).toEqual([{ weights: [1] }, { watermark: 11 }]);
    expect(shown(combiner.flush())).toEqual([]);
    expect(add([at(15)])).toEqual([]);
    expect(add([{ watermark: END_OF_TIME }])).toEqual([{ weights: [1] }, { watermark: END_OF_TIME }]);
  });

  it('sends a record whole if a receiver may have fired its window', () => {
    expect(start().add([at(5), at(15)], 9)).toEqual([at(5)]);
  });

  it('leaves a record whose expression fails for the operator to reject', () => {
    const { combiner } = start();
    const operator = windowPlan({ window, aggregates }).open();
    const batches = [...combiner.add(batchOf([at(1), at(2, 'many'), at(3)]), BEFORE_TIME), ...combiner.flush()];
    expect(batches.map((batch) => batch.recordCount)).toEqual([1, 2]);
    expect(batches.flatMap((batch) => feed(operator, batch).rejected)).toMatchObject([
      { raw: '{"key":"a","x":"many"}' },
    ]);
    expect(feed(operator, [{ watermark: 9 }]).rows).toMatchObject([{ sum: 2 }]);
  });

  it('sends what it holds on reaching its limit', () => {
    const { add } = start({ cellsMax: 2 });
    expect(add([at(1), at(1)])).toEqual([]);
    expect(add([at(1, '1', 'b')])).toEqual([{ weights: [2, 1] }]);
  });

  it('rests for longer and longer while it does not shrink the data, and takes up again when it does', () => {
    const { add } = start({ trialRecords: 4 });
    const combines = (keys: string) => !add([...keys].map((key) => at(1, '1', key))).some((sent) => 'record' in sent!);
    expect(Array.from({ length: 7 }, () => combines('abcd'))).toEqual([true, false, true, false, false, true, false]);
    expect(Array.from({ length: 4 }, () => combines('aaaa'))).toEqual([false, true, true, true]);
  });

  it('is not made for sessions, nor for aggregates that grow', () => {
    const collect: ModelAggregate = { name: 'all', type: 'collect', of: 'x' };
    expect(windowPlan({ window, aggregates: [collect] }).step.createCombiner()).toBeUndefined();
    expect(windowPlan({ window: { type: 'session', gapMs: 1 } }).step.createCombiner()).toBeUndefined();
  });
});
