/** Streams NDJSON at its reader's pace, holding one page at most. */
import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { StrandlineError } from '../../shared/errors.js';

const READERS_MAX = 1000;
/** A reader that takes nothing for this long is cut off. */
const STALL_MAX_MS = 60_000;

type Pages = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

const readerCounts = new WeakMap<FastifyInstance, number>();

/**
 * An error from `open` is answered as usual. After that, one breaks the connection, so that a reader can tell a
 * stream that was cut from one that ended. `signal` is aborted when the reader goes.
 */
export async function streamLines(reply: FastifyReply, open: (signal: AbortSignal) => Promise<Pages>): Promise<void> {
  const { raw: response, server: app } = reply;
  const count = (change: number): number => readerCounts.set(app, (readerCounts.get(app) ?? 0) + change).get(app)!;
  const gone = new AbortController();
  response.once('close', () => gone.abort());
  try {
    if (count(1) > READERS_MAX) {
      throw new StrandlineError('TOO_MANY_READERS', `${READERS_MAX} streams are open, which is the limit.`);
    }
    const pages = await open(gone.signal);
    reply.hijack();
    response.writeHead(200, { 'content-type': 'application/x-ndjson', 'cache-control': 'no-store' }).flushHeaders();
    await pour(pages, response, gone.signal).catch(() => response.destroy());
  } finally {
    count(-1);
  }
}

async function pour(pages: Pages, response: ServerResponse, signal: AbortSignal): Promise<void> {
  for await (const page of pages) {
    if (!response.write(page)) {
      const stalled = setTimeout(() => response.destroy(), STALL_MAX_MS);
      await once(response, 'drain', { signal }).finally(() => clearTimeout(stalled));
    }
    // A socket takes megabytes without a wait, and a thousand of them would keep workers' heartbeats from being heard.
    await nextTurn();
  }
  response.end();
}
