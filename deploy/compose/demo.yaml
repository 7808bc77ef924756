# Made-up records, up to 4 s out of order, against a delay of 3 s: so a few are late.
name: demo
parallelism: 2
sources:
  events:
    type: generator
    rate: 2000
    keys: 20
    disorder: 4s
    time: { field: ts }
    watermark: { type: bounded, delay: 3s }
steps:
  totals:
    type: window
    input: events
    key: key
    window: { type: tumbling, size: 10s }
    aggregates: { n: count(), total: sum(value) }
sinks:
  out: { type: results, input: totals, retain: 1000 }
