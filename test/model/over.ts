/** An `over` step with one subtask: each frame is picked afresh from all of its key's records. */
import { aggregate, type ModelAggregate } from './aggregates.js';
import { BEFORE_TIME, type Element, END_OF_TIME, isEvent } from './stream.js';

export interface OverStep {
  key: string[];
  rows?: number;
  /** It may be `Infinity`. */
  rangeMs?: number;
  forgetAfterMs?: number;
  aggregates: ModelAggregate[];
}

export function runOver(step: OverStep, input: readonly Element[]) {
  const out: Element[] = [];
  const late: Event[] = [];
  const onTime: Event[] = [];
  let watermark = BEFORE_TIME;
  for (const element of input) {
    if (isEvent(element)) {
      (element.time < watermark ? late : onTime).push(element);
      continue;
    }
    // The sort is stable, so arrival decides between equal times.
    const sorted = onTime.toSorted((a, b) => a.time - b.time);
    for (const event of sorted.filter(({ time }) => time >= watermark && time < element.watermark))
      out.push({ time: event.time, record: { ...event.record, ...resultsOf(step, event, sorted) } });
    watermark = element.watermark;
    out.push({ watermark: watermark === END_OF_TIME ? watermark : watermark - 1 });
  }
  return { out, late };
}

function resultsOf({ key, rows, rangeMs, forgetAfterMs = Infinity, aggregates }: OverStep, event: Event, all: Event[]) {
  const ofKey = all.filter(({ record }) => key.every((field) => record[field] === event.record[field]));
  const upToTime = ofKey.filter(({ time }) => time <= event.time);
  const start = upToTime.findLastIndex(({ time }, at) => at === 0 || time - upToTime[at - 1].time > forgetAfterMs);
  const known = upToTime.slice(start);
  const upToItself = known.slice(0, known.indexOf(event) + 1);
  const frame =
    rangeMs === undefined
      ? upToItself.slice(-(rows ?? Infinity))
      : known.filter(({ time }) => time >= event.time - rangeMs);
  return Object.fromEntries(
    aggregates.map((spec) => [
      spec.name,
      spec.type === 'previous'
        ? (upToItself.at(-1 - spec.offset)?.record[spec.of] ?? null)
        : aggregate(spec, frame, { watermark: BEFORE_TIME, kind: 'on-time' }),
    ]),
  );
}
