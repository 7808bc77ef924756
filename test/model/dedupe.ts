/** A `dedupe` step with one subtask. */
import { BEFORE_TIME, type Element, END_OF_TIME, isEvent } from './stream.js';

export interface DedupeStep {
  key: string[];
  keep: 'first' | 'earliest' | 'latest';
  withinMs?: number;
}

export function runDedupe({ key, keep, withinMs = Infinity }: DedupeStep, input: readonly Element[]) {
  const out: Element[] = [];
  const late: Event[] = [];
  const kept = new Map<string, Event & { hasLeft: boolean }>();
  let watermark = BEFORE_TIME;

  function settle() {
    for (const [name, { time, record, hasLeft }] of [...kept].sort(([, a], [, b]) => a.time - b.time)) {
      if (!hasLeft && watermark > time) {
        out.push({ time, record });
        kept.set(name, { time, record, hasLeft: true });
      }
      if (watermark > time + withinMs) kept.delete(name);
    }
  }

  for (const element of input) {
    if (!isEvent(element)) {
      watermark = element.watermark;
      settle();
      out.push({ watermark: keep === 'earliest' && watermark !== END_OF_TIME ? watermark - 1 : watermark });
      continue;
    }
    const name = JSON.stringify(key.map((field) => element.record[field]));
    const old = kept.get(name);
    if (keep === 'earliest' && element.time < watermark) {
      late.push(element);
    } else if (
      !old ||
      (keep === 'earliest' && element.time < old.time) ||
      (keep === 'latest' && element.time >= old.time)
    ) {
      if (old && keep === 'latest') out.push({ time: old.time, record: old.record, deletes: true });
      if (keep !== 'earliest') out.push(element);
      kept.set(name, { ...element, hasLeft: keep !== 'earliest' });
      settle();
    }
  }
  return { out, late };
}
