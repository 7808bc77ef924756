/** Tumbling totals from keyed state and timers, and sessions from an accumulator. */
import { job, sinks, windows, sources } from 'strandline';

const SIZE_MS = 10_000;

export function statefulJob(source, out: string) {
  return job('stateful', { parallelism: 3, checkpoint: { interval: '100ms' } }, (flow) => {
    const byKey = flow
      .read(sources.file(source))
      .named('events')
      .keyBy((event) => event.key);

    byKey
      .process({
        state: () => new Map(),
        onEvent({ ts, value }, { state, setTimer }) {
          const last = ts - (ts % SIZE_MS) + SIZE_MS - 1;
          const { n, total } = state.get(last) ?? { n: 0, total: 0n };
          state.set(last, { n: n + 1, total: total + BigInt(value) });
          setTimer(last);
        },
        onTimer(last, { key, state, emit, clear }) {
          const { n, total } = state.get(last);
          emit({ key, windowStart: last + 1 - SIZE_MS, windowEnd: last + 1, n, total: Number(total) });
          state.delete(last);
          if (state.size === 0) clear();
        },
      })
      .write(sinks.file({ path: `${out}/timers` }));

    byKey
      .window(windows.session('3s'))
      .aggregate({
        create: () => ({ n: 0, total: 0 }),
        add: ({ n, total }, { value }) => ({ n: n + 1, total: total + value }),
        merge: (a, b) => ({ n: a.n + b.n, total: a.total + b.total }),
        result: (sums, { key, window }) => ({ key, windowStart: window.start, windowEnd: window.end, ...sums }),
      })
      .write(sinks.file({ path: `${out}/sessions` }));
  });
}
