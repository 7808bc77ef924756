import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import { WatermarkValve } from './valve.js';

function valveOf(count, rejoin = 'when-caught-up') {
  const valve = new WatermarkValve(rejoin);
  const inputs = Array.from({ length: count }, () => valve.addInput());
  valve.expectNoMoreInputs();
  /** Returns what the valve emits, if anything. */
  const apply = (input, event) => {
    if (typeof event === 'number') return valve.advance(inputs[input], { rows: [0], values: [event] }).values[0];
    valve.setIdle(inputs[input], event === 'idle');
    return valve.recompute();
  };
  return { valve, inputs, apply };
}

test('follows the minimum as two channels go idle and come back', () => {
  const { valve, apply } = valveOf(2);
  const events = [
    [0, 10],
    [1, 5],
    [1, 'idle'],
    [1, 'active'],
    [0, 20],
    [1, 25],
    [0, 30],
    [0, 'idle'],
    [1, 'idle'],
  ];
  const none = undefined;
  expect(events.map((event) => apply(...event))).toEqual([none, 5, 10, none, 20, none, 25, none, 30]);
  expect(valve.state).toBe('idle');
});

test('keeps each watermark of a batch at its row', () => {
  const { valve, inputs, apply } = valveOf(2);
  apply(1, 25);
  expect(valve.advance(inputs[0], { rows: [1, 2, 4, 6], values: [10, 20, 30, 40] })).toEqual({
    rows: [1, 2, 4],
    values: [10, 20, 25],
  });
});

test('a partition that wakes behind holds time at once', () => {
  const { apply } = valveOf(2, 'at-once');
  for (const event of [
    [0, 10],
    [1, 5],
    [1, 'idle'],
    [1, 'active'],
  ])
    apply(...event);
  expect([apply(0, 20), apply(1, 15)]).toEqual([undefined, 15]);
});

test('ended inputs beside an idle one do not end time', () => {
  const { valve, apply } = valveOf(2);
  for (const event of [
    [0, 10],
    [1, 20],
    [0, 'idle'],
    [1, FINAL_WATERMARK],
  ])
    apply(...event);
  expect([valve.watermark, valve.state]).toEqual([20, 'idle']);
  expect(apply(0, FINAL_WATERMARK)).toBe(FINAL_WATERMARK);
});

test('the order in which inputs go idle or end does not matter', () => {
  const input = fc.record({ watermark: fc.nat(100), stop: fc.constantFrom('idle', FINAL_WATERMARK), order: fc.nat() });
  const property = fc.property(fc.array(input, { minLength: 1, maxLength: 6 }), (inputs) => {
    fc.pre(inputs.some(({ stop }) => stop === 'idle'));
    const { valve, apply } = valveOf(inputs.length);
    inputs.forEach(({ watermark }, i) => apply(i, watermark));
    for (const [i, { stop }] of [...inputs.entries()].sort(([, a], [, b]) => a.order - b.order)) apply(i, stop);
    expect(valve.watermark).toBe(Math.max(...inputs.map(({ watermark }) => watermark)));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('never falls, and never passes an input that counts', () => {
  const event = fc.tuple(fc.nat(2), fc.oneof(fc.nat(50), fc.constantFrom('idle', 'active', FINAL_WATERMARK)));
  const property = fc.property(fc.array(event, { maxLength: 40 }), (events) => {
    const { valve, inputs, apply } = valveOf(3);
    for (const next of events) {
      const before = valve.watermark;
      apply(...next);
      expect(valve.watermark).toBeGreaterThanOrEqual(before);
      const counted = inputs.filter(({ counts }) => counts).map(({ watermark }) => watermark);
      if (counted.length > 0) expect(valve.watermark).toBe(Math.min(...counted));
    }
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});
