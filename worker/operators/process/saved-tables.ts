/** The tables that a keyed `process` saves, and how it takes those of an older job. */
import { valueColumn, valuesOf } from '../../../shared/batch/column.js';
import type { Entries } from '../../state/entries.js';
import type { KeyTimers } from '../../state/key-timers.js';
import type { StateTable } from '../../state/keyed-store.js';
import type { Tables } from '../../state/saved-state.js';
import { notRestored } from './migration.js';

export const STATES = 'states';
export const TIMERS = 'timers';
export const WALL_TIMERS = 'wall timers';

/** An entry held a key's state and the list of its timers. */
export function fromFormat1({ keys, columns: [states, timers] }: Entries): Tables {
  const lists = valuesOf(timers!) as number[][];
  const timerKeys = Int32Array.from(lists.flatMap((times, entry) => times.map(() => keys[entry]!)));
  return new Map([
    [STATES, { keys, columns: [states!] }],
    [TIMERS, { keys: timerKeys, columns: [valueColumn(lists.flat())] }],
  ]);
}

/** For code that has no function for such timers, and so can set none. It may still be given an older job's. */
export function noTimers(id: string, handler: string, timers: KeyTimers): StateTable {
  return {
    bytes: 0,
    rows: 0,
    save: () => timers.save(),
    load({ keys }) {
      if (keys.length > 0) throw notRestored(`The checkpoint holds timers of ${id}, which now has no ${handler}`);
    },
  };
}
