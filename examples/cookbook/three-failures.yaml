sources:
  logins: { type: file, path: data/logins.csv, time: { field: at }, watermark: { type: bounded, delay: 2m } }
steps:
  failed: { type: filter, input: logins, where: result == "failed" }
  recent: { type: over, input: failed, key: user, range: 5m, aggregates: { failures: count() } }
  alerts: { type: filter, input: recent, where: failures >= 3 }
  shown: { type: map, input: alerts, set: { at: isoTime(at) }, keep: [user, at, failures] }
sinks:
  out: { type: print, input: shown }
