import { describe, expect, it } from 'vitest';
import { planJob } from '../plan-job.js';
import { parseBrokers } from './kafka.js';

function refusalsOf(document) {
  try {
    planJob(document);
    return [];
  } catch (error) {
    return error.errors.map(({ path, message }) => `${path}: ${message}`);
  }
}

describe('kafka', () => {
  const jobWith = (source, sink = {}) => ({
    sources: { in: { type: 'kafka', brokers: 'b', topics: 't', ...source } },
    sinks: { out: { type: 'kafka', input: 'in', brokers: 'b', topic: 't', ...sink } },
  });

  it('reads brokers as people write them', () => {
    expect(parseBrokers('a, b.c:1,[::1]:2')).toEqual([
      { host: 'a', port: 9092 },
      { host: 'b.c', port: 1 },
      { host: '::1', port: 2 },
    ]);
    expect(['kafka://a:1', 'a:0', 'a:70000', 'a,'].map(parseBrokers)).toEqual(Array(4).fill(undefined));
  });

  it('counts metadata among the declared fields', () => {
    const source = { format: { type: 'csv', columns: ['a'] }, metadata: { ts: 'timestamp' }, time: { field: 'ts' } };
    expect(refusalsOf(jobWith(source, { key: 'ts' }))).toEqual([]);
  });

  it.each([
    [{ brokers: 'http://b' }, {}, 'sources.in.brokers: Write each broker as host:port'],
    [{ start: 'oldest' }, {}, 'sources.in.start: Must be earliest, latest or a time'],
    [{ start: '2024-02-01', end: '2024-01-01' }, {}, 'sources.in.end: Must be later'],
    [{ metadata: { ts: 'time' } }, {}, 'sources.in.metadata.ts: Must be timestamp, key'],
    [{ format: { type: 'csv' } }, {}, 'sources.in.format.columns: Messages have no header row'],
    [{ tls: { cert: 'a.pem' } }, {}, 'sources.in.tls: Give both'],
    [{ sasl: { mechanism: 'scram-sha-521', username: 'a', password: 'b' } }, {}, 'sources.in.sasl.mechanism: '],
    [{ sasl: { username: 'a' } }, {}, 'sources.in.sasl.password: This is required'],
    [{ sasl: { token: 'a' } }, {}, 'sources.in.sasl.token: This needs "mechanism: oauthbearer"'],
    [{ sasl: { mechanism: 'oauthbearer' } }, {}, 'sources.in.sasl.mechanism: oauthbearer needs exactly one of'],
    [{ sasl: { mechanism: 'oauthbearer', tokenUrl: 'https://a.test', username: 'a' } }, {}, 'sasl.password: This is'],
    [{}, { transactionTimeout: '1s' }, 'sinks.out.transactionTimeout: Must be at least twice the checkpoint interval'],
  ])('refuses %j %j', (source, sink, refusal) => {
    expect(refusalsOf(jobWith(source, sink))).toEqual([expect.stringContaining(refusal)]);
  });
});

describe('postgres', () => {
  const jobWith = ({ window = {}, map = undefined, sink = {} }) => ({
    parallelism: 2,
    sources: { in: { type: 'generator', watermark: { type: 'monotonic' } } },
    steps: {
      w: {
        type: 'window',
        input: 'in',
        key: 'key',
        window: { type: 'session', gap: '1s' },
        aggregates: { n: 'count()' },
        ...window,
      },
      ...(map && { m: { type: 'map', input: 'w', ...map } }),
    },
    sinks: { out: { type: 'postgres', input: map ? 'm' : 'w', url: 'postgres://db', table: 't', ...sink } },
  });

  it("takes the window's key and its parallelism", () => {
    const sink = planJob(jobWith({ window: { parallelism: 3 } })).nodes.at(-1);
    expect(sink).toMatchObject({
      parallelism: 3,
      inputs: [{ routing: 'forward' }],
      connector: { key: ['key', 'windowStart'] },
    });
  });

  it.each([
    [{ sink: { parallelism: 3 } }, 'sinks.out.parallelism: Records are dealt in turn to the 3 subtasks of "out"'],
    [{ window: { parallelism: 3 }, map: { drop: 'n' } }, 'overwrite a newer one. Give "m" the parallelism 3.'],
    [{ map: { drop: 'windowStart' } }, 'sinks.out.key: Say which fields name a row'],
    [{ sink: { key: ['key', 'windowEnd'] } }, 'sinks.out.key: Sessions grow and merge'],
    [
      { map: { set: { at: 'windowStart' }, drop: 'windowStart' }, sink: { key: ['key', 'at'] } },
      'Sessions grow and merge',
    ],
    [{ sink: { key: 'kye' } }, 'sinks.out.key: The records have no field "kye"'],
    [{ sink: { url: 'localhost' } }, 'sinks.out.url: Must look like postgres://'],
  ])('refuses %j', (changes, refusal) => {
    expect(refusalsOf(jobWith(changes))).toEqual([expect.stringContaining(refusal)]);
  });
});
