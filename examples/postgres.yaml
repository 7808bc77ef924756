# Keeps the table `sessions` up to date. Events that come late make sessions grow and merge after they were written.
#   STRANDLINE_SECRET_POSTGRES_URL=postgres://user:password@localhost/database npx strandline run examples/postgres.yaml
name: sessions
parallelism: 2
sources:
  events:
    type: generator
    count: 20000
    keys: 200
    disorder: 3s
    watermark: { type: bounded, delay: 1s }
steps:
  sessions:
    type: window
    input: events
    key: key
    window: { type: session, gap: 500ms }
    allowedLateness: 1m
    aggregates: { n: count(), total: sum(value) }
sinks:
  table: { type: postgres, input: sessions, url: '${secret:POSTGRES_URL}', table: sessions }
