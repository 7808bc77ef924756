# Flights and mean delay, by origin airport and hour. `node export.js` writes the input.
name: flights
parallelism: 2
sources:
  flights:
    type: file
    path: data/flights-*.csv
    # The data gives each airport's local time with no zone, so the hours are local too.
    time: { field: date }
    # Each file is in order of time, and has a watermark of its own.
    watermark: { type: monotonic }
steps:
  hourly:
    type: window
    input: flights
    key: origin
    window: { type: tumbling, size: 1h }
    aggregates: { flights: count(), meanDelay: avg(delay) }
sinks:
  out: { type: file, input: hourly, path: results, format: { type: json } }
