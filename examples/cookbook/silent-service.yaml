sources:
  beats: { type: file, path: data/heartbeats.csv, time: { field: at }, watermark: { type: bounded, delay: 10s } }
steps:
  spells:
    type: window
    input: beats
    key: service
    window: { type: session, gap: 2m }
    aggregates: { lastSeen: last(at), noticed: watermark() }
  # The end of a file ends every session, with a watermark of about 9e15. That is no silence.
  silent: { type: filter, input: spells, where: noticed < 9e15 }
  shown: { type: map, input: silent, set: { lastSeen: isoTime(lastSeen) }, keep: [service, lastSeen] }
sinks:
  out: { type: print, input: shown }
