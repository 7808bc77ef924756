// An alert when a sensor has sent nothing for a minute, and another when it is back.
// Submit it, and post lines such as {"sensor":"s1","at":1700000000000} to /v1/jobs/{job}/sources/readings/records.
import { emits, job, sinks, sources, watermarks } from 'strandline';

const SILENCE_MS = 60_000;

export default job('silent-sensor', (flow) => {
  // With advanceAfter, time goes on even if every sensor falls silent.
  const watermark = watermarks.bounded('5s', { advanceAfter: '10s' });

  flow
    .read(sources.http<{ sensor: string; at: number }>({ time: { field: 'at' }, watermark }))
    .named('readings')
    .keyBy('sensor')
    .process({
      emits: emits<{ sensor: string; is: 'silent' | 'back'; lastSeen: number }>(),
      state: () => ({ lastSeen: -Infinity, isSilent: false }),
      onEvent({ at }, { key, state, emit, setTimer, clearTimer }) {
        if (at <= state.lastSeen) return;
        if (state.isSilent) emit({ sensor: key, is: 'back', lastSeen: at });
        clearTimer(state.lastSeen + SILENCE_MS);
        setTimer(at + SILENCE_MS);
        state.lastSeen = at;
        state.isSilent = false;
      },
      onTimer(_time, { key, state, emit }) {
        state.isSilent = true;
        emit({ sensor: key, is: 'silent', lastSeen: state.lastSeen });
      },
    })
    .named('watch')
    .write(sinks.results())
    .named('alerts');
});
