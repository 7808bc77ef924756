/** What the readers of all `results` sinks share, so that a thousand of them take little more memory than one. */
import { StrandlineError } from '../../shared/errors.js';
import { ResultPages } from '../store/result-pages.js';

/** A reader of a table keeps its rows alive, however they change meanwhile. */
const SNAPSHOTS_BYTES_MAX = 512 * 2 ** 20;

/** A table's rows at one instant, as NDJSON, for any number of readers. */
export type Snapshot = (limit: number) => Iterable<Uint8Array | string>;

interface Held {
  log: object;
  version: number;
  snapshot: Snapshot;
  bytes: number;
  readers: number;
}

export class ReaderMemory {
  readonly pages = new ResultPages();
  readonly #held = new Set<Held>();

  /** The snapshot that others are reading, if the log has not changed since, or else a new one. `done` lets it go. */
  share(log: { readonly bytes: number }, version: number, take: () => Snapshot, done: AbortSignal): Snapshot {
    done.throwIfAborted();
    const all = [...this.#held];
    let held = all.find((each) => each.log === log && each.version === version);
    if (!held) {
      if (all.length > 0 && all.reduce((sum, { bytes }) => sum + bytes, log.bytes) > SNAPSHOTS_BYTES_MAX) {
        const message = `Tables of ${SNAPSHOTS_BYTES_MAX / 2 ** 20} MiB can be read at a time. Try again when others are done.`;
        throw new StrandlineError('TOO_MANY_READERS', message);
      }
      this.#held.add((held = { log, version, snapshot: take(), bytes: log.bytes, readers: 0 }));
    }
    held.readers++;
    done.addEventListener('abort', () => --held.readers === 0 && this.#held.delete(held), { once: true });
    return held.snapshot;
  }
}
