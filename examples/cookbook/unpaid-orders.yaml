sources:
  orders: { type: file, path: data/orders.csv, time: { field: at }, watermark: { type: bounded, delay: 1m } }
  payments: { type: file, path: data/payments.csv, time: { field: at }, watermark: { type: bounded, delay: 1m } }
steps:
  unpaid:
    type: join
    left: orders
    right: payments
    on: { id: order }
    between: [0, 15m]
    kind: anti
sinks:
  out: { type: print, input: unpaid }
