# The ten airports with the worst mean delay of each day, by name. `node export.js` writes the input.
name: worst-airports
parallelism: 2
sources:
  flights: { type: file, path: data/flights-*.csv, time: { field: date }, watermark: { type: monotonic } }
  airports: { type: file, path: data/airports.csv }
steps:
  daily:
    type: window
    input: flights
    key: origin
    window: { type: tumbling, size: 1d }
    aggregates: { flights: count(), meanDelay: avg(delay) }
  # The code breaks ties, so that every run gives the same ten.
  worst: { type: top, input: daily, perWindow: true, by: [meanDelay desc, origin], limit: 10, rank: place }
  named:
    type: join
    left: worst
    right: airports
    on: { origin: iata }
    table: true
    kind: left
    select:
      day: formatTime(left.windowStart, "yyyy-MM-dd")
      place: left.place
      origin: left.origin
      airport: right.name
      flights: left.flights
      meanDelay: left.meanDelay
sinks:
  out: { type: file, input: named, path: worst, format: { type: json } }
