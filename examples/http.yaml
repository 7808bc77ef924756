# Counts `key,milliseconds` lines that are posted over HTTP. docs/deployment.md shows how to feed it with curl.
name: posted
sources:
  lines:
    type: http
    format: { type: csv, columns: [key, ts] }
    time: { field: ts }
    watermark: { type: bounded, delay: 5s }
steps:
  counts:
    type: window
    input: lines
    key: key
    window: { type: tumbling, size: 10s }
    aggregates: { n: count() }
sinks:
  out: { type: results, input: counts }
