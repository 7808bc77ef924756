sources:
  readings: { type: file, path: data/meters.csv, time: { field: at }, watermark: { type: bounded, delay: 20m } }
steps:
  paired: { type: over, input: readings, key: meter, aggregates: { before: previous(kwh) }, forgetAfter: 30d }
  used: { type: map, input: paired, set: { at: isoTime(at), used: kwh - before }, keep: [meter, at, used] }
sinks:
  out: { type: print, input: used }
