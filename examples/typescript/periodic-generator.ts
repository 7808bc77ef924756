// A generator of your own, which waits as long as the worst disorder that it has seen.
// Type a,2000 and a,500, which is 1.5 s behind. From then on the watermark trails by that much: a,4500 fires [0, 3000).
import { aggregates, job, sinks, watermarks, windows } from 'strandline';
import { readTypedLines } from './typed-lines.js';

const adaptive = watermarks.custom({
  interval: '200ms',
  state: () => ({ highest: -Infinity, delay: 0 }),
  onEvent(state, _event, timestamp) {
    state.highest = Math.max(state.highest, timestamp);
    state.delay = Math.max(state.delay, state.highest - timestamp);
  },
  onPeriodicEmit: (state, out) => out.emit(state.highest - state.delay - 1),
});

export default job('periodic-generator', (flow) => {
  readTypedLines(flow)
    .withEventTime((event) => event.ts, adaptive)
    .keyBy('key')
    .window(windows.tumbling('3s'))
    .aggregate({ n: aggregates.count(), watermark: aggregates.watermark() })
    .write(sinks.print());
});
