// Visits from a click log: a user's clicks, until half an hour passes without one.
// From this folder: strandline run sessions.ts
import { job, sinks, sources, watermarks, windows } from 'strandline';

interface Click {
  user: string;
  page: string;
  at: number;
}

export default job('sessions', { parallelism: 2 }, (flow) => {
  flow
    .read(sources.file<Click>({ path: 'clicks.jsonl', time: { field: 'at' }, watermark: watermarks.bounded('5m') }))
    .keyBy('user')
    .window(windows.session('30m'))
    .process((clicks, { key }) => {
      clicks.sort((a, b) => a.at - b.at);
      const pages = clicks.map((click) => click.page);
      const minutes = (clicks.at(-1)!.at - clicks[0]!.at) / 60_000;
      return [{ user: key, minutes, pages, bought: pages.includes('/checkout') }];
    })
    .named('visits')
    .write(sinks.print());
});
