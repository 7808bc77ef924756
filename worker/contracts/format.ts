/** What a format makes of bytes. */
import type { Batch } from '../../shared/batch/batch.js';
import type { Rejection } from '../../shared/batch/rejected-record.js';

/** Records in their partition's order, with `origin` set, and those among them that could not be read. */
export interface Decoded {
  batch: Batch;
  rejected: readonly Rejection[];
}
