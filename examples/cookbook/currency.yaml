sources:
  orders: { type: file, path: data/orders.csv, time: { field: at }, watermark: { type: bounded, delay: 1m } }
  rates: { type: file, path: data/rates.csv, time: { field: at }, watermark: { type: bounded, delay: 1m } }
steps:
  priced:
    type: join
    left: orders
    right: rates
    on: currency
    asOf: true
    kind: left
    select: { id: left.id, dollars: 'round(left.amount * right.dollars, 2)' }
sinks:
  out: { type: print, input: priced }
