/** From writing the record that closes a window to a socket, to reading each of its rows from a `print` sink. */
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { startLineServer } from '../support/line-server.js';
import { type Benchmark, quantile, turnByTurn } from './benchmark.js';
import { START_MS } from './inputs.js';
import { countAndSum, CSV } from './jobs.js';
import { flink, type Program, strandlineRun } from './program.js';

const RECORDS_PER_MS = 500;
const KEYS = 100;
const WINDOW_MS = 100;
const WARM_UP_MS = 10_000;
const MEASURED_MS = 20_000;

interface Engine {
  start(port: number): Program;
  windowEndOf(line: string): number;
}

const strandline: Engine = {
  start(port) {
    const time = { time: { field: 'ts' }, watermark: { type: 'monotonic' } };
    const source = { type: 'socket', host: '127.0.0.1', port, format: CSV, ...time };
    return strandlineRun(countAndSum(source, { type: 'tumbling', size: `${WINDOW_MS}ms` }, { type: 'print' }));
  },
  windowEndOf: (line) => JSON.parse(line).windowEnd,
};

const tunedFlink: Engine = {
  // G1 keeps pauses short, which matters more here than throughput.
  start: (port) =>
    flink('bench.Latency', () => [String(port), String(WINDOW_MS)], ['-Xms1g', '-Xmx1g', '-XX:+UseG1GC']),
  windowEndOf: (line) => Number(line.split(',')[2]),
};

export const latency: Benchmark = async ({ scale, runs, withFlink }) => {
  const turns = await turnByTurn<string, number[]>(runs, {
    strandline: () => measure(strandline, scale),
    ...(withFlink && { flink: () => measure(tunedFlink, scale) }),
  });
  const figuresOf = (latencies: number[][]) => ({
    medianMs: quantile(latencies.flat(), 0.5),
    p99Ms: quantile(latencies.flat(), 0.99),
    maxMs: quantile(latencies.flat(), 1),
    p99MsByRun: latencies.map((run) => quantile(run, 0.99)),
    rows: latencies.flat().length,
  });
  return Object.fromEntries(Object.entries(turns).map(([engine, latencies]) => [engine, figuresOf(latencies)]));
};

async function measure(engine: Engine, scale: number): Promise<number[]> {
  const inWholeWindows = (ms: number) => Math.ceil((ms * scale) / WINDOW_MS) * WINDOW_MS;
  const firstMs = inWholeWindows(WARM_UP_MS);
  const lastMs = firstMs + inWholeWindows(MEASURED_MS);
  const server = await startLineServer();
  try {
    return await engine.start(server.port).during(async ({ stdout }) => {
      const sentAt: number[] = [];
      void send(await server.connection, lastMs, sentAt);
      const latencies: number[] = [];
      for await (const line of createInterface(stdout)) {
        const endMs = engine.windowEndOf(line) - START_MS;
        if (endMs > firstMs) latencies.push(performance.now() - sentAt[endMs]!);
        if (latencies.length === ((lastMs - firstMs) / WINDOW_MS) * KEYS) return latencies;
      }
      throw new Error(`The job ended after only ${latencies.length} rows`);
    });
  } finally {
    server.close();
  }
}

/**
 * Writes each millisecond's records when they are due, whether or not the engine keeps up: time spent queueing for a
 * slow engine is part of its latency.
 */
async function send(socket: Socket, lastMs: number, sentAt: number[]) {
  const keys = Array.from({ length: RECORDS_PER_MS }, (_, index) => `k${index % KEYS}`);
  const startedAt = performance.now();
  for (let ms = 0; ms <= lastMs && !socket.destroyed; ms++) {
    while (performance.now() - startedAt < ms) await sleep(1);
    const rest = `,${START_MS + ms},1\n`;
    const lines = keys.join(rest) + rest;
    sentAt[ms] = performance.now();
    socket.write(lines, 'latin1');
  }
}
