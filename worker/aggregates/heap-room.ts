/** A thread that fills its heap bit by bit ends alone. But one large allocation that does not fit ends the whole process. */
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { resourceLimits } from 'node:worker_threads';

let collectGarbage: (() => void) | undefined;

/** Too slow to ask for each record. */
export function heapHasRoomFor(bytes: number): boolean {
  if (bytes < freeBytes()) return true;
  // No job may fail for its garbage.
  if (!collectGarbage) {
    setFlagsFromString('--expose-gc');
    collectGarbage = runInNewContext('gc') as () => void;
  }
  collectGarbage();
  return bytes < freeBytes();
}

function freeBytes(): number {
  const oldBytes = getHeapSpaceStatistics()
    .filter((space) => space.space_name !== 'new_space')
    .reduce((bytes, space) => bytes + space.space_used_size, 0);
  return (resourceLimits.maxOldGenerationSizeMb ?? Infinity) * 2 ** 20 - oldBytes;
}
