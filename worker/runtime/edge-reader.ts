/** What an edge does to a batch before it leaves its sender, be the receiver in the same chain or behind channels. */
import { withoutDeletions } from '../../shared/batch/append-only.js';
import { Batch } from '../../shared/batch/batch.js';
import type { Edge } from '../../shared/job/node.js';
import type { JobCode } from '../contracts/code.js';
import { createSelect } from '../operators/keyed/selection.js';
import type { Reader } from './outlet.js';

export function edgeReader(edge: Edge, receiverId: string, code: JobCode, receiver: Reader): Reader {
  if (!edge.selection && !edge.dropsDeletions) return receiver;
  const select = edge.selection && createSelect(receiverId, edge, code);
  return {
    async accept(element) {
      if (!(element instanceof Batch)) return receiver.accept(element);
      const batch = edge.dropsDeletions ? withoutDeletions(element) : element;
      const { kept, rejected } = select?.(batch) ?? { kept: batch, rejected: [] };
      // The function that threw is the receiver's, so the receiver counts them.
      if (rejected.length > 0) await receiver.accept({ rejected });
      await receiver.accept(kept);
    },
    tick: () => receiver.tick(),
    pause: () => receiver.pause(),
  };
}
