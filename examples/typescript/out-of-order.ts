// Records may come up to 10 s out of order. Type a,1000 then a,12000 then a,2000: nothing fires yet.
// a,13000 lifts the watermark to 2999, and the window [0, 3000) fires with both of its records.
import { job, sinks, watermarks, windows } from 'strandline';
import { readTypedLines } from './typed-lines.js';

export default job('out-of-order', (flow) => {
  readTypedLines(flow)
    .withEventTime((event) => event.ts, watermarks.bounded('10s'))
    .keyBy((event) => event.key)
    .window(windows.tumbling('3s'))
    .process((events, { key, window, watermark }) => [
      { key, start: window.start, times: events.map((event) => event.ts), watermark },
    ])
    .write(sinks.print());
});
