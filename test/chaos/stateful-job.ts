/** Totals by key, with keyed state and timers and with an accumulator. The test puts its folder in place of OUT. */
import { job, sinks, sources, watermarks, windows } from 'strandline';

interface Event {
  id: number;
  key: string;
  value: number;
  ts: number;
}

const SIZE_MS = 10_000;

export default job('stateful', { parallelism: 3, checkpoint: { interval: '100ms' } }, (flow) => {
  const byKey = flow
    .read(
      sources.file<Event>({
        path: 'in',
        rate: 20_000,
        format: { type: 'csv', types: { id: 'number', value: 'number' } },
        time: { field: 'ts' },
        watermark: watermarks.bounded('1s', { strict: true }),
      }),
    )
    .named('events')
    .keyBy((event) => event.key);

  byKey
    .process({
      state: () => new Map<number, { n: number; total: bigint }>(),
      onEvent(event, { state, setTimer }) {
        const windowStart = Math.floor(event.ts / SIZE_MS) * SIZE_MS;
        const { n, total } = state.get(windowStart) ?? { n: 0, total: 0n };
        state.set(windowStart, { n: n + 1, total: total + BigInt(event.value) });
        setTimer(windowStart + SIZE_MS - 1);
      },
      onTimer(time, { key, state, emit }) {
        const windowStart = time + 1 - SIZE_MS;
        const { n, total } = state.get(windowStart)!;
        state.delete(windowStart);
        emit({ key, windowStart, windowEnd: time + 1, n, total: Number(total) });
      },
    })
    .write(sinks.file({ path: 'OUT/timers' }));

  byKey
    .window(windows.session('3s'))
    .aggregate({
      create: () => [] as number[],
      add: (values, event) => [...values, event.value],
      merge: (first, second) => [...first, ...second],
      result: (values, { key, window }) => ({
        key,
        windowStart: window.start,
        windowEnd: window.end,
        n: values.length,
        total: values.reduce((sum, value) => sum + value),
      }),
    })
    .write(sinks.file({ path: 'OUT/sessions' }));
});
