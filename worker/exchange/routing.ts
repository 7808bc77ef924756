/** Splits a batch among a node's subtasks. Every part keeps every watermark, in its place among the part's records. */
import type { Batch } from '../../shared/batch/batch.js';
import type { Edge } from '../../shared/job/node.js';
import { subtaskOfGroup } from '../../shared/key-groups.js';
import { keyColumnsOf } from '../state/key-columns.js';
import { KeyRouter } from '../state/key-routing.js';

export interface Router {
  /** One part for each receiver. The batch has records. */
  split(batch: Batch): Batch[];
  /** Of a round robin: who gets the next record. Checkpoints keep it, so a restart routes as the first run would have. */
  next?: number;
}

/** `next` is where a round robin goes on. */
export function createRouter({ routing, key }: Edge, receivers: number, maxParallelism: number, next: number): Router {
  switch (routing) {
    case 'forward':
      return forwardRouter;
    case 'rebalance':
      return roundRobinRouter(receivers, next);
    case 'broadcast':
      return { split: (batch) => new Array<Batch>(receivers).fill(batch) };
    case 'keyed':
      return keyedRouter(key!, receivers, maxParallelism);
  }
}

const forwardRouter: Router = { split: (batch) => [batch] };

function roundRobinRouter(receivers: number, next: number): Router {
  const router = {
    next: next % receivers,
    split(batch: Batch): Batch[] {
      const parts = Array.from({ length: receivers }, (_, receiver) => {
        const firstRow = (receiver - router.next + receivers) % receivers;
        return batch.select(everyNthRow(firstRow, receivers, batch.length));
      });
      router.next = (router.next + batch.length) % receivers;
      return parts;
    },
  };
  return router;
}

function everyNthRow(firstRow: number, step: number, length: number): Uint32Array {
  const rows = new Uint32Array(Math.max(0, Math.ceil((length - firstRow) / step)));
  for (let i = 0; i < rows.length; i++) rows[i] = firstRow + i * step;
  return rows;
}

function keyedRouter(key: readonly string[], receivers: number, maxParallelism: number): Router {
  if (receivers === 1) return forwardRouter;
  const router = new KeyRouter(maxParallelism);
  const owners = Uint16Array.from({ length: maxParallelism }, (_, group) =>
    subtaskOfGroup(group, receivers, maxParallelism),
  );
  return {
    split(batch) {
      const groups = router.groupsOf(keyColumnsOf(batch, key), batch.length);
      return rowsByOwner(groups, owners, receivers).map((rows) => batch.select(rows));
    },
  };
}

/** A counting sort, which keeps each receiver's rows in order. */
function rowsByOwner(groups: Uint16Array, owners: Uint16Array, receivers: number): Uint32Array[] {
  const next = new Uint32Array(receivers + 1);
  for (let row = 0; row < groups.length; row++) next[owners[groups[row]!]! + 1]!++;
  for (let owner = 0; owner < receivers; owner++) next[owner + 1]! += next[owner]!;
  const sorted = new Uint32Array(groups.length);
  const parts = Array.from({ length: receivers }, (_, owner) => sorted.subarray(next[owner], next[owner + 1]));
  for (let row = 0; row < groups.length; row++) sorted[next[owners[groups[row]!]!]!++] = row;
  return parts;
}
