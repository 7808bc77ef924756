import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from './duration.js';

test.each([
  [0, 0],
  ['0', 0],
  ['250ms', 250],
  ['3s', 3000],
  ['1m', 60_000],
  ['2h', 7_200_000],
  ['1d', 86_400_000],
  ['1.1s', 1100],
  ['1h30m', 5_400_000],
  ['-8h', -28_800_000],
  ['-0s', 0],
])('reads %s', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

test.each([
  [5, 'has no unit'],
  ['5000', 'has no unit'],
  ['3 sec', 'Did you mean 3s?'],
  ['10min', 'Did you mean 10m?'],
  ['5 millis', 'Did you mean 5ms?'],
  ['1 month', 'Write one like'],
  ['1M', 'Write one like'],
  ['0.5ms', 'whole number'],
  ['99999d', 'too long'],
  ['', 'not a duration'],
])('refuses %s', (text, message) => {
  expect(() => parseDuration(text)).toThrow(message);
});

test('reads back what it writes', () => {
  expect(formatDuration(90_000)).toBe('1m30s');
  fc.assert(
    fc.property(fc.integer({ min: -3e12, max: 3e12 }), (ms) => parseDuration(formatDuration(ms)) === ms),
    { seed: 1 },
  );
});
