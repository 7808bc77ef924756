/** The functions of a simulated job. They are at hand in every worker, since loading a bundle takes real time. */
import type { LoadedJob } from '../../shared/job/bundle.js';
import type { WindowStep } from '../model/windows.js';

const BUCKET_MS = 10;

/** The `process` step `buckets` does by hand what this window does. */
export const BUCKETS: WindowStep = {
  key: ['key'],
  window: { type: 'tumbling', sizeMs: BUCKET_MS, offsetMs: 0 },
  allowedLatenessMs: 0,
  aggregates: [{ name: 'n', type: 'count' }],
};

const keyed = {
  state: () => new Map(),
  onEvent(_, ctx) {
    const last = BUCKET_MS * (Math.floor(ctx.timestamp / BUCKET_MS) + 1) - 1;
    if (last <= ctx.watermark) return;
    ctx.state.set(last, (ctx.state.get(last) ?? 0) + 1);
    ctx.setTimer(last);
  },
  onTimer(last, ctx) {
    ctx.emit({ key: ctx.key, windowStart: last + 1 - BUCKET_MS, windowEnd: last + 1, n: ctx.state.get(last) });
    ctx.state.delete(last);
    if (ctx.state.size === 0) ctx.clear();
  },
};

export const SIMULATED_CODE: LoadedJob = {
  job: {
    document: {},
    functions: new Map(['buckets', 'perKey'].map((id) => [id, { declaration: new Error(), keyed }])),
  },
  locate: () => undefined,
};
