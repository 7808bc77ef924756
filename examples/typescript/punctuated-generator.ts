// The data says when it is complete. a,1000 and a,9000 fire nothing; the marked line a,3000,! fires [0, 3000).
import { job, sinks, watermarks, windows } from 'strandline';
import { readTypedLines } from './typed-lines.js';

export default job('punctuated-generator', (flow) => {
  readTypedLines(flow)
    .withEventTime(
      (event) => event.ts,
      watermarks.custom({
        onEvent(_state, event, timestamp, out) {
          if (event.isMarker) out.emit(timestamp);
        },
      }),
    )
    .map(({ key }) => ({ key, n: 1 }))
    .keyBy('key')
    .window(windows.tumbling('3s'))
    .reduce((a, b) => ({ key: a.key, n: a.n + b.n }))
    .write(sinks.print());
});
