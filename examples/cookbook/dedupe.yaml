sources:
  clicks: { type: file, path: data/clicks.csv, time: { field: at }, watermark: { type: bounded, delay: 1m } }
steps:
  once: { type: dedupe, input: clicks, key: id, within: 1h }
sinks:
  out: { type: print, input: once }
