// Lines are dealt in turn to two subtasks, each with its own watermark, and a window goes by the lower one.
// Type a,1000 and a,3000: nothing fires, as the first subtask has only seen 1000. a,4000 goes to it, and fires [0, 3000).
import { aggregates, job, sinks, watermarks, windows } from 'strandline';
import { readTypedLines } from './typed-lines.js';

export default job('parallel', { parallelism: 2 }, (flow) => {
  readTypedLines(flow)
    .withEventTime((event) => event.ts, watermarks.monotonic())
    .named('stamped')
    .keyBy('key')
    .window(windows.tumbling('3s'))
    .aggregate({ n: aggregates.count(), watermark: aggregates.watermark() })
    .write(sinks.print());
});
