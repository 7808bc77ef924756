/** A source opens a partition at once, but its reader may need something that is still being loaded. */
import type { PartitionReader } from '../contracts/source.js';

/** It is `pending`, and stays at `position`, until `loading` is done and `create` has made the real reader. */
export function deferredReader<Loaded, Position>(
  loading: Promise<Loaded>,
  create: (loaded: Loaded) => PartitionReader<Position>,
  position: Position,
  wake: () => void,
): PartitionReader<Position> {
  let reader: PartitionReader<Position> | undefined;
  let failure: Error | undefined;
  let isClosed = false;
  void loading
    .then((loaded) => {
      if (!isClosed) reader = create(loaded);
    })
    .catch((error: Error) => (failure = error))
    .then(() => {
      if (!isClosed) wake();
    });
  return {
    poll(rowsWanted) {
      if (failure) throw failure;
      return reader?.poll(rowsWanted) ?? 'pending';
    },
    position: () => reader?.position() ?? position,
    close() {
      isClosed = true;
      reader?.close();
    },
  };
}
