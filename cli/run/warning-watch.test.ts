import { expect, it } from 'vitest';
import { WarningWatch } from './warning-watch.js';

it('tells a warning that stays, once, and none that goes away', () => {
  const watch = new WarningWatch();
  const said = [];
  for (let second = 0; second < 30; second++) {
    const warnings = second < 3 ? ['A field is missing.'] : [`calls has rejected ${50 + second}% of its records.`];
    for (const warning of watch.check({ state: 'running', warnings }, second * 1000)) said.push([second, warning]);
  }
  expect(said).toEqual([[8, 'calls has rejected 58% of its records.']]);
});
