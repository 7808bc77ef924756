# What `npm start` runs: made-up records, up to 2 s out of order, counted by key in windows of 10 s on two workers.
name: start
parallelism: 2
sources:
  events:
    type: generator
    count: 30000
    keys: 3
    disorder: 2s
    time: { field: ts }
    watermark: { type: bounded, delay: 2s }
steps:
  totals:
    type: window
    input: events
    key: key
    window: { type: tumbling, size: 10s }
    aggregates: { n: count(), total: sum(value) }
sinks:
  out: { type: print, input: totals }
