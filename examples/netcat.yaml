# Counts the `key,milliseconds` lines that you type into `nc -lk 9001`, in windows of 3 s that wait 10 s for stragglers.
name: netcat
sources:
  lines:
    type: socket
    host: 127.0.0.1
    port: 9001
    format: { type: csv, columns: [key, ts] }
    time: { field: ts }
    watermark: { type: bounded, delay: 10s }
steps:
  counts:
    type: window
    input: lines
    key: key
    window: { type: tumbling, size: 3s }
    aggregates: { n: count() }
sinks:
  out: { type: print, input: counts }
  tooLate: { type: print, input: counts.late }
