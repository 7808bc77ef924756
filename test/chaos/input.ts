/** Files of events that are out of order, some of them late and some broken, and which is which. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Draw } from '../support/faults.js';

const FILES = 4;
const LINES_PER_FILE = 30_000;
const START_MS = Date.UTC(2024, 0, 1);
const DELAY_MS = 1000;

export const KEYS = 500;
export const LINE_COUNT = FILES * LINES_PER_FILE;

/** `strict` makes lateness depend on the data alone, so there is one right answer however the job is disturbed. */
export const SOURCE = {
  path: 'in',
  rate: 20_000,
  format: { type: 'csv', types: { id: 'number', value: 'number' } },
  time: { field: 'ts' },
  watermark: { type: 'bounded', delay: `${DELAY_MS}ms`, strict: true },
};

export function writeInput(folder: string, draw: Draw) {
  mkdirSync(join(folder, SOURCE.path));
  const input = { onTime: [], late: [], broken: [] };
  for (let file = 0; file < FILES; file++) {
    const lines = ['id,key,value,ts'];
    let highestMs = -Infinity;
    for (let line = 0; line < LINES_PER_FILE; line++) {
      const ts = START_MS + 10 * line - draw(DELAY_MS + 100);
      const event = { id: line * FILES + file, key: `k${draw(KEYS)}`, value: draw(100), ts };
      const isBroken = draw(500) === 0;
      lines.push(Object.values(isBroken ? { ...event, ts: 'never' } : event).join());
      if (isBroken) input.broken.push({ raw: lines.at(-1), position: lines.length });
      else input[ts < highestMs - DELAY_MS ? 'late' : 'onTime'].push(event);
      if (!isBroken) highestMs = Math.max(highestMs, ts);
    }
    writeFileSync(join(folder, SOURCE.path, `${file}.csv`), `${lines.join('\n')}\n`);
  }
  return input;
}
