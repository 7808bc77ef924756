/** Holds the model and the engine to one of Flink's answers about a join. */
import { expect } from 'vitest';
import { sinks, source, withDurations } from '../jobs/documents.js';
import { runJob } from '../jobs/run-job.js';
import { cut } from '../model/cases.js';
import { type JoinStep, runIntervalJoin, runWindowJoin } from '../model/join.js';
import { joinOptions, KINDS, where } from '../model/join-cases.js';
import { subtaskOf } from '../model/key-groups.js';
import {
  BEFORE_TIME,
  type Element,
  END_OF_TIME,
  ended,
  eventsOf,
  inAnyOrder,
  isEvent,
  type Row,
} from '../model/stream.js';
import { withWatermarks } from '../model/watermarks.js';
import type { JoinAnswer, JoinCase, SidedRow, WindowJoinCase } from './join-cases.js';

const SIDES = ['left', 'right'];

type Meeting = JoinAnswer['results'][number];

/** Only `coGroup` shows the records that have no partner, so it answers for every kind, and the others for one. */
export async function expectJoinToAgree(question: JoinCase, answer: JoinAnswer) {
  const { on, records } = question;
  const meetings = [...answer.results, ...pairsThatFlinkForgets(question)];
  const late = lateIds(question, answer)?.map((id) => ({ side: SIDES[records[id]!.side], record: records[id] }));
  const kinds = hasGroups(question) ? KINDS : (['inner', 'inner'] as const);

  for (const [turn, kind] of kinds.entries()) {
    // Over a case's runs and over the cases, each kind meets each way of running it.
    const variant = turn + records.length;
    const step = { on, kind, where: variant % 3 === 0 ? where : undefined };
    const results = meetings.flatMap((meeting) => resultsOf(question, step, meeting, meetings));

    const model = runModel(question, step);
    expect(inAnyOrder(eventsOf(model.out)), `the model's ${kind} join`).toEqual(
      inAnyOrder(results.map(({ time, record }) => ({ time, record }))),
    );
    const engine = await runEngine(question, step, variant % 2 === 0 ? question.batchSizes : [1], variant % 4 < 2);
    // Which subtask has the one global group is not part of the rules.
    const comparable = (rows: Row[]) => inAnyOrder(on.length > 0 ? rows : rows.map((row) => ({ ...row, subtask: 0 })));
    expect(comparable(engine.out!), `the engine's ${kind} join`).toEqual(comparable(results));

    if (!late) continue;
    expect(inAnyOrder(model.late.map(({ record }) => record))).toEqual(inAnyOrder(late.map(({ record }) => record)));
    expect(inAnyOrder(engine.late!.map(({ record }) => record))).toEqual(inAnyOrder(late));
  }
}

const hasGroups = (question: JoinCase) => question.kind === 'window join' && question.call === 'coGroup';

/** A window join has no output for them, but those that `coGroup` drops are the ones that are in no group. */
export function lateIds(question: JoinCase, { results, late }: JoinAnswer): number[] | undefined {
  if (question.kind === 'interval join') return late;
  if (!hasGroups(question)) return undefined;
  const grouped = new Set(results.flatMap(({ firing }) => [...firing.lefts, ...firing.rights]));
  return question.records.map(({ id }) => id).filter((id) => !grouped.has(id));
}

/**
 * The pairs that Strandline has and Flink lacks. Flink lets a record go when the watermark reaches the last time that
 * a partner may have, though a partner at exactly that watermark is not late. It does so only as the watermark moves,
 * and never before the record's own time.
 */
export function pairsThatFlinkForgets(question: JoinCase): Meeting[] {
  if (question.kind !== 'interval join') return [];
  const { between, records, parallelism } = question;
  const arrivedAt = watermarksAtArrival(question);
  const isForgotten = (first: SidedRow, second: SidedRow) => {
    const reachMs = first.side === 0 ? between[1] : -between[0];
    const [then, now] = [arrivedAt[first.id]!, arrivedAt[second.id]!];
    return reachMs >= 0 && first.ts >= then && then < now && first.ts + reachMs === now && second.ts === now;
  };
  return records.flatMap((second) =>
    records
      .filter((first) => first.side !== second.side && isForgotten(first, second) && sharesKey(question, first, second))
      .map((first) => {
        const [left, right] = first.side === 0 ? [first, second] : [second, first];
        const subtask = subtaskOf(keyOf(question, first), parallelism);
        return { time: second.ts, firing: { lefts: [left.id], rights: [right.id], subtask } };
      }),
  );
}

/** As LockStep.java gives it to Flink. */
function keyOf({ on }: JoinCase, record: Row): unknown[] {
  return on.map((field) => (typeof record[field] === 'number' ? String(record[field]) : record[field]));
}

function sharesKey(question: JoinCase, a: Row, b: Row): boolean {
  return JSON.stringify(keyOf(question, a)) === JSON.stringify(keyOf(question, b));
}

/** What a user's function makes of the records that Flink hands it, to get a join of this kind. */
function resultsOf(question: JoinCase, { on, kind, where }: JoinStep, meeting: Meeting, all: Meeting[]) {
  const { time, firing } = meeting;
  const [lefts, rights] = [firing.lefts, firing.rights].map((ids) => ids.map((id) => question.records[id]!));
  // To the DataStream API, keys that hold a null are equal. As in SQL, here they match nothing.
  const matches = (left: Row, right: Row) =>
    on.every((field) => left[field] !== null) && (where?.(left, right) ?? true);
  const isMatched = (left: Row) => rights.some((right) => matches(left, right));
  const placed = (record: Row) => ({ time, record, subtask: firing.subtask });
  if (kind === 'semi' || kind === 'anti')
    return lefts.filter((left) => isMatched(left) === (kind === 'semi')).map(placed);

  const rows: Row[] = lefts.flatMap((left) =>
    rights.filter((right) => matches(left, right)).map((right) => ({ left, right })),
  );
  if (kind === 'left' || kind === 'full')
    rows.push(...lefts.filter((left) => !isMatched(left)).map((left) => ({ left, right: null })));
  if (kind === 'right' || kind === 'full') {
    const alone = rights.filter((right) => !lefts.some((left) => matches(left, right)));
    rows.push(...alone.map((right) => ({ left: null, right })));
  }
  const bounds = question.kind === 'window join' && {
    windowStart: startOf(question, meeting, all),
    windowEnd: time + 1,
  };
  return rows.map((row) => placed({ ...row, ...bounds }));
}

/** Flink does not show a join's function its window. A session starts with the earliest record that fired with it. */
function startOf(question: WindowJoinCase, meeting: Meeting, all: Meeting[]): number {
  if (question.window.type !== 'session') return meeting.time + 1 - question.window.sizeMs;
  const recordsIn = ({ firing }: Meeting) => [...firing.lefts, ...firing.rights].map((id) => question.records[id]!);
  const together = all
    .filter(({ time }) => time === meeting.time)
    .flatMap(recordsIn)
    .filter((record) => sharesKey(question, record, recordsIn(meeting)[0]!));
  return Math.min(...together.map(({ ts }) => ts));
}

/** Both sides as one stream, whose watermark is the lower of theirs. */
function inputOf({ generators, records }: JoinCase): Element[] {
  const watermarks = [BEFORE_TIME, BEFORE_TIME];
  return records.flatMap((record) => {
    const { side, ts: time, endsInput } = record;
    const before = Math.min(...watermarks);
    const [event, proposed] = withWatermarks(generators[side]!, [{ time, record, side }]).out;
    watermarks[side] = endsInput ? END_OF_TIME : Math.max(watermarks[side]!, proposed?.watermark ?? BEFORE_TIME);
    return Math.min(...watermarks) > before ? [event, { watermark: Math.min(...watermarks) }] : [event];
  });
}

/** By id. */
function watermarksAtArrival(question: JoinCase): number[] {
  const arrivedAt: number[] = [];
  let watermark = BEFORE_TIME;
  for (const element of inputOf(question)) {
    if (isEvent(element)) arrivedAt.push(watermark);
    else ({ watermark } = element);
  }
  return arrivedAt;
}

function runModel(question: JoinCase, step: JoinStep) {
  const input = ended(inputOf(question));
  return question.kind === 'interval join'
    ? runIntervalJoin(step, question.between, input)
    : runWindowJoin(step, question.window, input);
}

/** In lock step too: the job has worked off each batch before the next arrives. */
function runEngine(question: JoinCase, step: JoinStep, batchSizes: number[], asBytes: boolean) {
  const { parallelism, generators, records } = question;
  const form =
    question.kind === 'interval join'
      ? { between: question.between.map((bound) => `${bound}ms`) }
      : { window: withDurations(question.window) };
  const job = {
    parallelism,
    sources: { lefts: source(generators[0]), rights: source(generators[1]) },
    steps: { joined: { ...joinOptions(step, 'lefts', 'rights'), ...form } },
    sinks: sinks({ out: 'joined', late: 'joined.late' }),
  };
  const [lefts, rights] = [0, 1].map((side) => records.filter((record) => record.side === side));
  const turns = [...cut(lefts, batchSizes), ...cut(rights, batchSizes)]
    .map((batch) => batch.at(-1)!)
    .sort((a, b) => a.id - b.id)
    .flatMap(({ side, endsInput }) => (endsInput ? [side, side] : [side]));
  return runJob(job, { lefts: [lefts], rights: [rights] }, { batchSizes, turns, asBytes });
}
