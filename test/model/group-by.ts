/** An `aggregate` step's table, computed afresh from the rows that its input adds up to. */
import { aggregate, type ModelAggregate } from './aggregates.js';
import { BEFORE_TIME, type Element, type Row, tableOf } from './stream.js';

export function groupBy(
  key: readonly string[],
  aggregates: readonly ModelAggregate[],
  input: readonly Element[],
): Row[] {
  const groups = new Map<string, Event[]>();
  for (const event of tableOf(input)) {
    const name = JSON.stringify(key.map((field) => event.record[field]));
    groups.set(name, [...(groups.get(name) ?? []), event]);
  }
  return [...groups.values()].map((events) => ({
    ...Object.fromEntries(key.map((field) => [field, events[0]!.record[field]])),
    ...Object.fromEntries(
      aggregates.map((spec) => [spec.name, aggregate(spec, events, { watermark: BEFORE_TIME, kind: 'on-time' })]),
    ),
  }));
}
