sources:
  visits: { type: file, path: data/visits.csv, time: { field: at }, watermark: { type: bounded, delay: 10s } }
steps:
  soFar:
    type: window
    input: visits
    window: { type: cumulative, size: 1d, step: 6h }
    aggregates: { visitors: countDistinct(visitor) }
  shown: { type: map, input: soFar, set: { until: isoTime(windowEnd) }, keep: [until, visitors] }
sinks:
  out: { type: print, input: shown }
