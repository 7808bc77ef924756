# Sales by shop and hour, from a spreadsheet's export and a till's log. Run it in this folder:
#   npx strandline run job.yaml
name: sales
sources:
  sales:
    type: file
    path: sales
    time: { field: sold_at, zone: Europe/Berlin }
    watermark: { type: bounded, delay: 15m }
steps:
  hourly:
    type: window
    input: sales
    key: shop
    window: { type: tumbling, size: 1h }
    aggregates: { sales: count(), total: sum(amount) }
sinks:
  out: { type: print, input: hourly }
  saved: { type: file, input: hourly, path: results, format: { type: csv } }
