# Writes made-up events to the topic `events`, reads them back, and writes each key's total for every five seconds
# to the topic `totals`. docs/connectors/kafka.md shows how to make the topics and read the result.
name: kafka-totals
parallelism: 2
sources:
  # One writer keeps the topic within `disorder`. Of two, one could run ahead and make the other's events late.
  madeUp: { type: generator, parallelism: 1, rate: 1000, keys: 5, disorder: 1s }
  events:
    type: kafka
    brokers: localhost:9092
    topics: events
    start: latest
    group: kafka-totals
    time: { field: ts }
    watermark: { type: bounded, delay: 2s, idleAfter: 10s }
steps:
  totals:
    type: window
    input: events
    key: key
    window: { type: tumbling, size: 5s }
    aggregates: { n: count(), total: sum(value) }
sinks:
  feed: { type: kafka, input: madeUp, parallelism: 1, brokers: localhost:9092, topic: events, key: key }
  out: { type: kafka, input: totals, brokers: localhost:9092, topic: totals, key: key }
