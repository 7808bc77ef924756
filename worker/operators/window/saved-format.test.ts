import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import type { WindowSpec } from '../../../shared/job/specs.js';
import { ended, inAnyOrder, recordsOf } from '../../../test/model/stream.js';
import { runWindows } from '../../../test/model/windows.js';
import { feed } from '../../../test/support/batches.js';
import { windowPlan } from '../../../test/support/windows.js';

// Never write this file anew: it stands for what users have stored. A new format adds a file.
const saved = JSON.parse(readFileSync(new URL('saved-format-1.json', import.meta.url), 'utf8'));
const cases: { window: WindowSpec; groups: Record<string, string> }[] = saved.cases;

it.each(cases)('goes on from $window.type windows saved in format 1', ({ window, groups }) => {
  const step = { ...saved.step, window };
  const states = Object.entries(groups).map(([group, text]) => [Number(group), Buffer.from(text, 'base64')] as const);
  const operator = windowPlan(step).open(new Map(states), saved.watermark);
  const rest = ended([{ time: 2, record: { id: 99, key: 'größe', ts: 2, value: 10 } }]);

  const expected = runWindows(step, [...saved.input, ...rest]).out.slice(runWindows(step, saved.input).out.length);
  expect(recordsOf(expected).length).toBeGreaterThanOrEqual(3);
  expect(inAnyOrder(feed(operator, rest).rows)).toEqual(inAnyOrder(recordsOf(expected)));
});
