/** The `typescript-functions` workload. The benchmark runs a copy, with its input's folder in place of `events`. */
import { job, sinks, sources, watermarks, windows } from 'strandline';

export default job('bench', { parallelism: 2, checkpoint: { interval: '1s' } }, (flow) => {
  const events = sources.file({
    path: 'events',
    format: { type: 'csv', columns: ['key', 'ts', 'value'], types: { ts: 'number', value: 'number' } },
    time: { field: 'ts' },
    watermark: watermarks.bounded('2s'),
  });
  flow
    .read(events)
    .map((event) => ({ key: event.key, count: 1, cents: (event.value ?? 0) * 100 }))
    .keyBy((sale) => sale.key)
    .window(windows.tumbling('10s'))
    .reduce(
      (a, b) => ({ key: a.key, count: a.count + b.count, cents: a.cents + b.cents }),
      ({ count, cents }, { key, window }) => ({ key, windowStart: window.start, windowEnd: window.end, count, cents }),
    )
    .write(sinks.file({ path: 'results', format: { type: 'csv' } }));
});
