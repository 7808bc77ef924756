/** The sinks that need no server. Those that do are in `test/connectors`. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { JobLogs } from '../../coordinator/service/job-logs.js';
import { planJob } from '../../shared/job/plan-job.js';
import { MemoryStorage } from '../../shared/storage/memory-storage.js';
import { connectors } from '../../worker/connectors/connectors.js';
import { parseLines } from '../support/cluster.js';
import { contextIn, folderWith } from '../support/files.js';
import { checkSink } from './sink.js';

const planOf = (sink) => planJob({ sources: { in: { type: 'http' } }, sinks: { out: { input: 'in', ...sink } } });

describe.each(['exactly-once', 'at-least-once'])('%s', (delivery) => {
  it('file', async () => {
    const node = planOf({ type: 'file', path: '.', roll: '20B', delivery }).nodes[1];
    const newFolder = async () => {
      const folder = folderWith();
      const visible = () => readdirSync(folder).filter((name) => !name.startsWith('.'));
      return {
        createSink: (context) => connectors.createSink(node, contextIn(folder, context)),
        read: async () => visible().flatMap((name) => parseLines(readFileSync(join(folder, name), 'utf8'))),
      };
    };
    await checkSink(newFolder, { delivery });
  });

  it('results', async () => {
    const plan = planOf({ type: 'results', delivery });
    const newLog = async () => {
      const logs = new JobLogs(new MemoryStorage(), 'job', plan, null, false);
      const callCoordinator = (call) => logs.serve(call);
      return {
        createSink: (context) => connectors.createSink(plan.nodes[1], contextIn('', { ...context, callCoordinator })),
        async read() {
          let text = '';
          for await (const page of await logs.results('out', { after: 0, follow: false })) text += page;
          return parseLines(text).map(({ value }) => value);
        },
      };
    };
    await checkSink(newLog, { delivery });
  });
});

it('print', async () => {
  const node = planOf({ type: 'print' }).nodes[1];
  const newOutput = async () => {
    let text = '';
    const print = async (lines) => void (text += Buffer.from(lines));
    return {
      createSink: (context) => connectors.createSink(node, contextIn('', { ...context, print })),
      read: async () => parseLines(text),
    };
  };
  await checkSink(newOutput, { delivery: 'at-least-once' });
});

describe('the harness', () => {
  /** A right sink, but for the one fault. */
  const destinationWith = (fault) => async () => {
    const [shown, staged, done] = [[], new Map(), new Set()];
    let transactions = 0;
    return {
      read: async () => shown,
      async createSink() {
        const held = [];
        const own = fault === 'stages in memory' ? new Map() : staged;
        return {
          write: (batch) => void held.push(...batch.records()),
          flush: () => void (fault === 'shows at a flush' && shown.push(...held.splice(0))),
          prepare: async () => (own.set(++transactions, held.splice(0)), transactions),
          async commit(id) {
            if (!done.has(id) || fault === 'commits again') shown.push(...(own.get(id) ?? []));
            done.add(id);
          },
          close: async () => void (fault === 'drops what is prepared' && staged.clear()),
        };
      },
    };
  };

  it('passes a right sink', () => checkSink(destinationWith('nothing'), { delivery: 'exactly-once' }));

  it.each([
    ['commits again', /doubled a0=0/],
    ['stages in memory', /killed after \[0, flush, barrier, complete\].*lost a0=0/],
    ['drops what is prepared', /cancelled after \[0, flush, barrier, complete\].*lost a0=0/],
    ['shows at a flush', /after \[0, flush\].*unwanted a0=0/],
  ])('finds out one that %s', (fault, message) =>
    expect(checkSink(destinationWith(fault), { delivery: 'exactly-once' })).rejects.toThrow(message),
  );
});
