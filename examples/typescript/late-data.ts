// The three ways with a late record, side by side. Type a,1000 and a,3000 to fire [0, 3000).
// Then a,2000 is late: dropped, counted again, or set aside. After a,5000 it is too late even for the second.
import { aggregates, type Duration, job, sinks, watermarks, windows } from 'strandline';
import { readTypedLines } from './typed-lines.js';

export default job('late-data', (flow) => {
  const events = readTypedLines(flow).withEventTime((event) => event.ts, watermarks.monotonic());
  const count = (allowedLateness: Duration) =>
    events.keyBy('key').window(windows.tumbling('3s'), { allowedLateness }).aggregate({ n: aggregates.count() });

  const punctual = count(0);
  punctual
    .map((result) => ({ way: 'drop', ...result }))
    .write(sinks.print())
    .named('dropping');
  count('2s')
    .map((result) => ({ way: 'allow', ...result }))
    .write(sinks.print())
    .named('allowing');
  punctual.late
    .map(({ key, ts }) => ({ way: 'set aside', key, ts }))
    .write(sinks.print())
    .named('aside');
});
