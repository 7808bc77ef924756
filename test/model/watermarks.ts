/** Where watermarks come from, and how those of several inputs become one. */
import { BEFORE_TIME, type Element, END_OF_TIME, type Event, isEvent, type Row } from './stream.js';

/** As in a plan, except that the `when` of a punctuated one must name a field. */
export type Generator = (
  | { type: 'bounded' | 'legacy'; delayMs: number }
  | { type: 'punctuated'; delayMs: number; when: string }
  | { type: 'monotonic' | 'none' }
) & { strict?: boolean };

/** Records whose time is in the given field. */
export function stamped(records: readonly Row[], field = 'ts'): Event[] {
  return records.map((record) => ({ time: record[field] as number, record }));
}

/** One partition's events, each followed by the watermark that it raises. Only `strict` makes any of them late here. */
export function withWatermarks(generator: Generator, events: readonly Event[]): { out: Element[]; late: Event[] } {
  const out: Element[] = [];
  const late: Event[] = [];
  let watermark = BEFORE_TIME;
  for (const event of events) {
    if (generator.strict && event.time <= watermark) late.push(event);
    else out.push(event);
    if (proposedBy(generator, event) > watermark) {
      watermark = proposedBy(generator, event);
      out.push({ watermark });
    }
  }
  return { out, late };
}

function proposedBy(generator: Generator, { time, record }: Event): number {
  switch (generator.type) {
    case 'bounded':
      return time - generator.delayMs - 1;
    case 'monotonic':
      return time - 1;
    case 'legacy':
      return time - generator.delayMs;
    case 'punctuated':
      return record[generator.when] ? time - generator.delayMs : BEFORE_TIME;
    case 'none':
      return BEFORE_TIME;
  }
}

/**
 * Several inputs as one stream, whose watermark is the minimum of theirs. `turns` says which input delivers its next
 * element, for as long as it lasts; then the inputs are read out one after another.
 */
export function merged(inputs: readonly (readonly Element[])[], turns: readonly number[] = []): Element[] {
  const rest = inputs.map((input) => [...input]);
  const watermarks = inputs.map(() => BEFORE_TIME);
  const out: Element[] = [];
  let watermark = BEFORE_TIME;
  for (const turn of [...turns, ...inputs.flatMap((input, index) => input.map(() => index))]) {
    const index = turn % inputs.length;
    const element = rest[index]!.shift();
    if (!element) continue;
    if (isEvent(element)) out.push(element);
    else watermarks[index] = element.watermark;
    if (Math.min(END_OF_TIME, ...watermarks) > watermark) {
      watermark = Math.min(...watermarks);
      out.push({ watermark });
    }
  }
  return out;
}
