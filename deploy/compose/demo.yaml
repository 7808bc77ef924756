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
  orders: { type: generator, rate: 100, watermark: { type: monotonic } }
steps:
  totals:
    type: window
    input: events
    key: key
    window: { type: tumbling, size: 10s }
    aggregates: { n: count(), total: sum(value) }
  # One order in ten has no payment, and the join finds those.
  payments: { type: filter, input: orders, where: id % 10 != 0 }
  unpaid: { type: join, left: orders, right: payments, on: id, between: [0, 1s], kind: anti }
sinks:
  reminders: { type: discard, input: unpaid }
  out: { type: results, input: totals, retain: 1000 }
