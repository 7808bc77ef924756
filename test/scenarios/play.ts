/** Plays one scenario file, as README.md describes it, through the HTTP API. */
import { deepStrictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import type { JobStatus, NodeStatus } from '../../shared/api/status.js';
import { inAnyOrder } from '../model/stream.js';
import type { Cluster } from '../support/cluster.js';
import { startLineServer } from '../support/line-server.js';
import { eventually } from '../support/processes.js';

interface Step {
  wait?: number;
  send?: string[];
  partition?: number;
  close?: boolean;
  expect?: Record<string, unknown[]>;
  watermarks?: Record<string, number | null | (number | null)[]>;
  counts?: Record<string, Partial<Pick<NodeStatus, 'in' | 'out' | 'late' | 'rejected'>>>;
  subtask?: number;
  state?: string;
}

interface Scenario {
  job: { sources: Record<string, { type: string; port?: number }>; sinks: Record<string, unknown> };
  steps: Step[];
}

export async function play(cluster: Cluster, { job, steps }: Scenario) {
  const [sourceId, source] = Object.entries(job.sources)[0]!;
  const server = source.type === 'socket' ? await startLineServer() : undefined;
  if (server) source.port = server.port;
  const id = await cluster.submit(job);

  async function feed({ send, close, partition }: Step) {
    const text = send?.map((line) => `${line}\n`).join('');
    if (server) {
      const socket = await server.connection;
      if (text) socket.write(text);
      if (close) socket.end();
      return;
    }
    const route = (action: string) =>
      `/v1/jobs/${id}/sources/${sourceId}/${action}${partition === undefined ? '' : `?partition=${partition}`}`;
    if (text) await cluster.text('POST', route('records'), text);
    if (close) await cluster.text('POST', route('close'));
  }

  /** Everything is counted from the start, so a row that comes a step too late or twice is noticed too. */
  async function check(played: Step[]) {
    const step = played.at(-1)!;
    const status: JobStatus = await cluster.status(id);
    if (status.state === 'failed') throw Object.assign(new Error(status.error!.message), { final: true });
    same(`${sourceId}.in`, status.nodes[sourceId]!.in, played.flatMap(({ send }) => send ?? []).length);
    checkNothingInFlight(status);
    checkStatus(status, step);
    for (const sink of Object.keys(job.sinks)) {
      const before = played.slice(0, -1).flatMap(({ expect }) => expect?.[sink] ?? []).length;
      const rows = await cluster.rows(id, sink, before);
      same(`new rows of ${sink}`, inAnyOrder(rows.map(({ value }) => value)), inAnyOrder(step.expect?.[sink] ?? []));
      same(`${sink}.in`, status.nodes[sink]!.in, before + rows.length);
      for (const { subtask } of rows) same(`subtask of a row of ${sink}`, subtask, step.subtask ?? subtask);
    }
  }

  try {
    await cluster.reach(id, 'running');
    for (const [index, step] of steps.entries()) {
      // Some scenarios are about what the passing of time must not change.
      if (step.wait) await sleep(step.wait);
      await feed(step);
      await eventually(() => check(steps.slice(0, index + 1))).catch((error) => {
        throw new Error(`Step ${index + 1} does not hold: ${error.message}`);
      });
    }
  } finally {
    await cluster.request('POST', `/v1/jobs/${id}/cancel`);
    server?.close();
  }
}

function checkNothingInFlight({ nodes }: JobStatus) {
  for (const [id, node] of Object.entries(nodes)) {
    const sent = node.inputs.reduce((sum, { from, port }) => sum + nodes[from]![port], 0);
    if (node.type !== 'source') same(`${id}.in`, node.in, sent);
  }
}

function checkStatus({ nodes, state }: JobStatus, step: Step) {
  same('state', state, step.state ?? state);
  for (const [id, expected] of Object.entries(step.watermarks ?? {})) {
    const { watermark, subtasks } = nodes[id]!;
    same(`watermark of ${id}`, Array.isArray(expected) ? subtasks.map((each) => each.watermark) : watermark, expected);
  }
  for (const [id, counts] of Object.entries(step.counts ?? {})) {
    for (const [name, expected] of Object.entries(counts)) same(`${id}.${name}`, nodes[id]![name], expected);
  }
}

function same(what: string, actual: unknown, expected: unknown) {
  deepStrictEqual(actual, expected, `${what}: ${JSON.stringify(actual)} in place of ${JSON.stringify(expected)}`);
}
