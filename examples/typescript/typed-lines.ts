// What the lessons share. Start `nc -lk 9001`, run a lesson, and type lines such as `a,1000`: a key and a time.
import { type Flow, sources } from 'strandline';

export function readTypedLines(flow: Flow) {
  return flow.read(sources.socket({ port: 9001, format: { type: 'text' } })).map((line) => {
    const [key = '', ts, marker] = line.split(',');
    return { key, ts: Number(ts), isMarker: marker === '!' };
  });
}
