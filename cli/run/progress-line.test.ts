import { expect, test } from 'vitest';
import { ProgressLine } from './progress-line.js';

const statusAfter = (read) => ({
  state: 'running',
  nodes: {
    lines: { type: 'source', in: read, late: 0, rejected: 2, watermark: 0 },
    out: { type: 'sink', in: 0, late: 0, rejected: 0, watermark: Date.UTC(2021, 1, 19, 12, 7, 1) },
  },
});

function shown(terminal) {
  const written = [];
  const progress = new ProgressLine({ ...terminal, write: (text) => written.push(text) });
  progress.show(statusAfter(0), 0);
  progress.show(statusAfter(1), 10);
  progress.show(statusAfter(1_500_000), 500);
  progress.clear();
  return written;
}

test('shows records, rate and the watermark as a date, and erases itself', () => {
  expect(shown({ isTTY: true, columns: 100 })).toEqual([
    '\r\x1b[K1,500,000 records · 3,000,000/s · watermark 2021-02-19T12:07:01Z · 2 rejected',
    '\r\x1b[K',
  ]);
});

test('fits a narrow terminal, and stays out of a file', () => {
  expect(shown({ isTTY: true, columns: 12 })[0]).toBe('\r\x1b[K1,500,000 …');
  expect(shown({ isTTY: false })).toEqual([]);
});
