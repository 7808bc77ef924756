import { expect, test } from 'vitest';
import { planJob } from '../../shared/job/plan-job.js';
import { unreadPostWarnings } from './unread-posts.js';

const planOf = (type) => planJob({ sources: { lines: { type } }, sinks: { out: { type: 'print', input: 'lines' } } });

test.each([
  ['http', 'failed', true],
  ['http', 'cancelled', true],
  ['http', 'stopped', false],
  ['generator', 'failed', false],
])('going on from a job with a %s source that is %s warns of unread posts: %s', (type, state, warns) => {
  const plan = planOf(type);
  const warnings = unreadPostWarnings('sp-1', plan, [{ job: 'old', plan, start: [], record: { state } }]);
  expect(warnings).toEqual(warns ? [expect.stringMatching(/^The source lines lacks .* job old .* again\.$/)] : []);
});
