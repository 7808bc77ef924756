/** Jobs that join `events` with `others`, in each of the five forms. */
import { aggregateStep, source, windowStep, withDurations } from '../../jobs/documents.js';
import type { ModelAggregate } from '../../model/aggregates.js';
import { groupBy } from '../../model/group-by.js';
import {
  type Joined,
  type JoinKind,
  type JoinStep,
  regularJoinTable,
  runAsOfJoin,
  runIntervalJoin,
  runTableJoin,
  runWindowJoin,
} from '../../model/join.js';
import { joinOptions, KINDS, where } from '../../model/join-cases.js';
import { type Element, ended, recordsOf, type Row } from '../../model/stream.js';
import { type Generator, stamped } from '../../model/watermarks.js';
import { runWindows } from '../../model/windows.js';
import type { Random } from '../random.js';
import { drawKeys, drawPartitioned, drawWindow, read, resultsSinks, TOTALS, type Workload } from './workload.js';

const SUMS: ModelAggregate[] = [{ name: 'value', type: 'sum', of: 'value' }];

export function drawIntervalJoin(random: Random): Workload {
  const step = drawStep(random, KINDS);
  const fromMs = random.between(-10, 4);
  const toMs = fromMs + random.between(0, 15);
  const form = { between: [`${fromMs}ms`, `${toMs}ms`] };
  return byEventTime(random, step, form, random.chance(0.5), (input) => runIntervalJoin(step, [fromMs, toMs], input));
}

export function drawAsOfJoin(random: Random): Workload {
  const step = drawStep(random, ['inner', 'left']);
  return byEventTime(random, step, { asOf: true }, random.chance(0.5), (input) => runAsOfJoin(step, input));
}

/** Always `strict`, since a record that is late for only some of its windows is reported nowhere. */
export function drawWindowJoin(random: Random): Workload {
  const step = drawStep(random, KINDS);
  const window = drawWindow(random);
  return byEventTime(random, step, { window: withDurations(window) }, true, (input) =>
    runWindowJoin(step, window, input),
  );
}

/**
 * Without `strict`, the race between the sides decides which records are late. Each that the job calls late must be so
 * in its own partition, and all the others must give what the model does.
 */
function byEventTime(
  random: Random,
  step: JoinStep,
  form: object,
  strict: boolean,
  model: (input: Element[]) => Joined,
): Workload {
  const posts = drawSides(random);
  const generator: Generator = { type: 'bounded', delayMs: random.between(0, 12), strict };
  const document = {
    sources: { events: posted(posts.events, generator), others: posted(posts.others, generator) },
    steps: { joined: { ...joinOptions(step, 'events', 'others'), ...form }, totals: windowStep(TOTALS, 'joined') },
    sinks: resultsSinks({ out: 'joined', late: 'joined.late', summed: 'totals' }),
  };
  const outcome = (calledLate: Row[]) => {
    const [left, right] = Object.entries({ left: posts.events, right: posts.others }).map(([side, partitions]) => {
      const behind = recordsOf(read({ ...generator, strict: true }, partitions).late);
      const isCalledLate = ({ id }: Row) => calledLate.some((late) => late.side === side && late.record.id === id);
      const dropped = strict ? behind : behind.filter(isCalledLate);
      const late = strict ? [] : dropped.map((record) => ({ side, record }));
      return { late, onTime: partitions.flat().filter((record) => !dropped.includes(record)) };
    });
    const { out } = model(ended(sides(left.onTime, right.onTime)));
    const summed = recordsOf(runWindows(TOTALS, out).out);
    return { rows: { out: recordsOf(out), late: [...left.late, ...right.late], summed } };
  };
  return { document, posts, outcome };
}

/** The table is read slowly, so that faults strike while it loads. */
export function drawTableJoin(random: Random): Workload {
  const step = drawStep(random, ['inner', 'left', 'semi', 'anti']);
  const { events, others } = drawSides(random);
  const generator: Generator = { type: 'bounded', delayMs: random.between(0, 12), strict: true };
  const updates = random.chance(0.3);
  const document = {
    sources: {
      events: posted(events, generator),
      others: { type: 'file', path: 'others', rate: random.pick([10, 30, 100, 1000]) },
    },
    steps: {
      ...(updates && { sums: aggregateStep(['key'], SUMS, 'others') }),
      joined: { ...joinOptions(step, 'events', updates ? 'sums' : 'others'), table: true },
      totals: windowStep(TOTALS, 'joined'),
    },
    sinks: resultsSinks({ out: 'joined', summed: 'totals' }),
  };
  const table = updates ? sumsOf(others) : others.flat();
  const { out } = runTableJoin(step, true, ended(sides(recordsOf(read(generator, events).out), table)));
  const rows = { out: recordsOf(out), summed: recordsOf(runWindows(TOTALS, out).out) };
  return { document, posts: { events }, files: { others }, outcome: () => ({ rows }) };
}

/** Either side may be an updating stream. */
export function drawPlainJoin(random: Random): Workload {
  const step = drawStep(random, KINDS);
  const posts = drawSides(random);
  const steps = {};
  const [left, right] = Object.entries(posts).map(([id, partitions]) => {
    if (random.chance(0.5)) return { id, rows: partitions.flat() };
    steps[`${id}Summed`] = aggregateStep(['key'], SUMS, id);
    return { id: `${id}Summed`, rows: sumsOf(partitions) };
  });
  const updates = step.kind !== 'inner' || Object.keys(steps).length > 0;
  const document = {
    sources: { events: posted(posts.events), others: posted(posts.others) },
    steps: { ...steps, joined: joinOptions(step, left.id, right.id) },
    sinks: resultsSinks({ out: 'joined' }),
  };
  const out = regularJoinTable(step, sides(left.rows, right.rows));
  return { document, posts, outcome: () => (updates ? { rows: {}, tables: { out } } : { rows: { out } }) };
}

function drawStep(random: Random, kinds: JoinKind[]): JoinStep {
  return { on: ['key'], kind: random.pick(kinds), ...(random.chance(0.3) && { where }) };
}

/** Each side has keys that the other lacks. */
function drawSides(random: Random) {
  const shared = [...drawKeys(random), ...(random.chance(0.3) ? [null] : [])];
  const [events, others] = ['left', 'right'].map((own) => drawPartitioned(random, [...shared, own], [12, 30]));
  return { events, others };
}

function posted(partitions: Row[][], generator?: Generator) {
  return { ...source(generator), partitions: partitions.length };
}

function sumsOf(partitions: Row[][]): Row[] {
  return groupBy(['key'], SUMS, stamped(partitions.flat()));
}

function sides(left: Row[], right: Row[]): Element[] {
  return [...stamped(left), ...stamped(right).map((event) => ({ ...event, side: 1 }))];
}
