/** What a window subtask adds to a trace: a record's windows, and the firings that hold traced records. */
import type { TraceFiring, TraceRow } from '../../shared/api/trace.js';
import type { Batch } from '../../shared/batch/batch.js';
import { valueAt } from '../../shared/batch/column.js';
import type { WindowNode } from '../../shared/job/plan.js';
import { shownWatermark } from '../../shared/time/watermark.js';
import { type Bounds, windowAssigner } from '../../shared/time/windows.js';
import type { Effect } from '../contracts/operator.js';
import { keysOf, recordText } from './rows.js';
import type { Tracer } from './tracer.js';
import { WaitingRows } from './waiting-rows.js';

/** A record of a sliding window can be in thousands. */
const WINDOWS_LISTED_MAX = 10;

export type Fate = Pick<TraceRow, 'outcome'> & Partial<TraceRow>;

/** What came of giving the operator one record alone. */
export interface Placed {
  effects: readonly Effect[];
  watermark: number;
  /** The session that the record is now in, if the operator still holds one. */
  session: Bounds | undefined;
}

export class WindowTrace {
  readonly #node: WindowNode;
  readonly #subtask: number;
  readonly #tracer: Tracer;
  readonly #windowsAt: (time: number) => Bounds[];
  readonly #waiting = new WaitingRows();

  constructor(node: WindowNode, subtask: number, tracer: Tracer) {
    this.#node = node;
    this.#subtask = subtask;
    this.#tracer = tracer;
    this.#windowsAt = windowAssigner(node.window);
  }

  /** `addRow` returns the id of the record's row. */
  notePlaced(record: Batch, { effects, watermark, session }: Placed, addRow: (fate: Fate) => number): void {
    const { window, allowedLatenessMs, key } = this.#node;
    const time = record.times![0]!;
    const isLate = effects.some((effect) => 'late' in effect && effect.late.length > 0);
    const firings = effects.flatMap((effect) => firingsOf(effect) ?? []);
    const all = window.type === 'session' && session && !isLate ? [session] : this.#windowsAt(time).toReversed();
    const taken = all.filter(({ end }) => isLate || end - 1 + allowedLatenessMs > watermark);
    const outcome = isLate ? 'late' : firings.length > 0 ? 'fired-again' : 'waiting';
    const id = addRow({
      outcome,
      windows: taken.slice(0, WINDOWS_LISTED_MAX),
      inputWatermark: shownWatermark(watermark),
    });

    for (const effect of effects) this.noteFirings(effect, 'late-record');
    const lastEnd = all.at(-1)!.end;
    if (isLate || lastEnd - 1 <= watermark) return;
    this.#waiting.add(keysOf(record, key)(0), { id: outcome === 'waiting' ? id : undefined, time, lastEnd });
  }

  /** Shows the firings that hold a traced record, and all that one has caused. */
  noteFirings(effect: Effect, cause: TraceFiring['cause']): void {
    const firings = firingsOf(effect);
    const showsAll = cause === 'late-record';
    if (!firings || (this.#waiting.isEmpty && !showsAll)) return;
    const keyAt = keysOf(firings, this.#node.key);
    const [starts, ends] = [firings.column('windowStart'), firings.column('windowEnd')];
    for (let row = 0; row < firings.length; row++) {
      const key = keyAt(row);
      const window = { start: valueAt(starts, row) as number, end: valueAt(ends, row) as number };
      const settles = this.#waiting.fire(key, window);
      if (!settles && !showsAll) continue;
      const firing = {
        node: this.#node.id,
        subtask: this.#subtask,
        key,
        window,
        cause,
        result: recordText(firings, row),
      };
      this.#tracer.addFiring(firing, settles ?? []);
    }
  }
}

function firingsOf(effect: Effect): Batch | undefined {
  const firings = 'out' in effect ? (effect.fired ?? effect.out) : undefined;
  return firings?.length ? firings : undefined;
}
