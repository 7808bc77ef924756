sources:
  plays: { type: file, path: data/plays.csv, time: { field: at }, watermark: { type: bounded, delay: 10s } }
steps:
  counts:
    type: window
    input: plays
    key: song
    window: { type: tumbling, size: 1m }
    aggregates: { plays: count() }
  best: { type: top, input: counts, perWindow: true, by: [plays desc, song], limit: 10, rank: place }
  shown:
    type: map
    input: best
    set: { minute: 'formatTime(windowStart, "HH:mm")' }
    keep: [minute, place, song, plays]
sinks:
  out: { type: print, input: shown }
