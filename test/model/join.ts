/** Joins, by brute force: every record is remembered for ever, and compared with every other. */
import type { WindowSpec } from '../../shared/job/specs.js';
import { type Bounds, windowsOf } from './bounds.js';
import { BEFORE_TIME, type Element, END_OF_TIME, type Event, eventsOf, isEvent, type Row, tableOf } from './stream.js';

export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

export interface JoinStep {
  /** The same fields on both sides. */
  on: string[];
  kind: JoinKind;
  where?: (left: Row, right: Row) => boolean;
}

export interface Joined {
  out: Element[];
  late: Event[];
}

const isLeft = (event: Event) => !event.side;
const lefts = (events: readonly Event[]) => events.filter(isLeft);
const rights = (events: readonly Event[]) => events.filter((event) => !isLeft(event));

function keyOf({ on }: JoinStep, { record }: Event): string {
  return JSON.stringify(on.map((field) => (typeof record[field] === 'number' ? String(record[field]) : record[field])));
}

function sharesKey(step: JoinStep, left: Event, right: Event): boolean {
  return step.on.every((field) => (left.record[field] ?? null) !== null) && keyOf(step, left) === keyOf(step, right);
}

function matches(step: JoinStep, left: Event, right: Event): boolean {
  return sharesKey(step, left, right) && (step.where?.(left.record, right.record) ?? true);
}

function unmatched({ kind }: JoinStep, { record, side }: Event): Row[] {
  if (side) return kind === 'right' || kind === 'full' ? [{ left: null, right: record }] : [];
  return kind === 'anti' ? [record] : kind === 'left' || kind === 'full' ? [{ left: record, right: null }] : [];
}

const givesPairs = ({ kind }: JoinStep) => kind !== 'semi' && kind !== 'anti';

/** SQL's join of two tables. */
function joinAll(step: JoinStep, events: readonly Event[]): Row[] {
  const ofLefts = lefts(events).flatMap((left) => {
    const partners = rights(events).filter((right) => matches(step, left, right));
    if (partners.length === 0) return unmatched(step, left);
    if (givesPairs(step)) return partners.map((right) => ({ left: left.record, right: right.record }));
    return step.kind === 'semi' ? [left.record] : [];
  });
  const alone = rights(events).filter((right) => !lefts(events).some((left) => matches(step, left, right)));
  return [...ofLefts, ...alone.flatMap((right) => unmatched(step, right))];
}

/** The table that a join with no bound adds up to. */
export function regularJoinTable(step: JoinStep, input: readonly Element[]): Row[] {
  return joinAll(step, [...tableOf(lefts(eventsOf(input))), ...tableOf(rights(eventsOf(input)))]);
}

interface Rules {
  lagMs: number;
  isLate(event: Event, watermark: number): boolean;
  onEvent(event: Event, watermark: number): Event[];
  onWatermark(watermark: number): Event[];
}

function run(rules: Rules, input: readonly Element[]): Joined {
  const joined: Joined = { out: [], late: [] };
  let watermark = BEFORE_TIME;
  for (const element of input) {
    if (!isEvent(element)) {
      ({ watermark } = element);
      const passed = watermark === END_OF_TIME ? watermark : watermark - rules.lagMs;
      joined.out.push(...rules.onWatermark(watermark), { watermark: passed });
    } else if (rules.isLate(element, watermark)) {
      joined.late.push(element);
    } else {
      joined.out.push(...rules.onEvent(element, watermark));
    }
  }
  return joined;
}

const at = (time: number, records: Row[]): Event[] => records.map((record) => ({ time, record }));

export function runIntervalJoin(step: JoinStep, [from, to]: [number, number], input: readonly Element[]): Joined {
  const seen: Event[] = [];
  const settled = new Set<Event>();
  const giveUp = (watermark: number) =>
    seen.flatMap((event) => {
      const hasNullKey = !sharesKey(step, event, event);
      if (settled.has(event) || (!hasNullKey && event.time + (isLeft(event) ? to : -from) >= watermark)) return [];
      settled.add(event);
      return at(event.time, unmatched(step, event));
    });
  const pair = (left: Event, right: Event): Event[] => {
    if (right.time - left.time < from || right.time - left.time > to || !matches(step, left, right)) return [];
    const isFirst = !settled.has(left);
    settled.add(left).add(right);
    if (givesPairs(step)) return at(Math.max(left.time, right.time), [{ left: left.record, right: right.record }]);
    return step.kind === 'semi' && isFirst ? at(left.time, [left.record]) : [];
  };
  const waits = { inner: 0, left: to, semi: to, anti: to, right: -from, full: Math.max(to, -from) };
  return run(
    {
      lagMs: 1 + Math.max(0, waits[step.kind]),
      isLate: ({ time }, watermark) => time < watermark,
      onEvent(event, watermark) {
        const pairs = isLeft(event)
          ? rights(seen).flatMap((right) => pair(event, right))
          : lefts(seen).flatMap((left) => pair(left, event));
        seen.push(event);
        return [...pairs, ...giveUp(watermark)];
      },
      onWatermark: giveUp,
    },
    input,
  );
}

function lookUp(step: JoinStep, left: Event, found: Event | undefined): Event[] {
  return at(left.time, joinAll(step, found ? [left, found] : [left]));
}

export function runAsOfJoin(step: JoinStep, input: readonly Element[]): Joined {
  const versions: Event[] = [];
  let waiting: Event[] = [];
  const versionFor = (left: Event) =>
    versions
      .filter((right) => sharesKey(step, left, right) && right.time <= left.time)
      .sort((a, b) => a.time - b.time)
      .at(-1);
  return run(
    {
      lagMs: 1,
      isLate: ({ time }, watermark) => time < watermark,
      onEvent(event) {
        if (isLeft(event) && !sharesKey(step, event, event)) return lookUp(step, event, undefined);
        (isLeft(event) ? waiting : versions).push(event);
        return [];
      },
      onWatermark(watermark) {
        const due = waiting.filter(({ time }) => time < watermark);
        waiting = waiting.filter(({ time }) => time >= watermark);
        return due.flatMap((left) => lookUp(step, left, versionFor(left)));
      },
    },
    input,
  );
}

/** A table that `loadsFirst` has ended when the first watermark comes. */
export function runTableJoin(step: JoinStep, loadsFirst: boolean, input: readonly Element[]): Joined {
  const changes: Event[] = [];
  const waiting: Event[] = [];
  const answer = (left: Event) =>
    lookUp(
      step,
      left,
      tableOf(changes).findLast((right) => sharesKey(step, left, right)),
    );
  return run(
    {
      lagMs: 0,
      isLate: () => false,
      onEvent(event, watermark) {
        if (isLeft(event) && !(loadsFirst && watermark === BEFORE_TIME)) return answer(event);
        (isLeft(event) ? waiting : changes).push(event);
        return [];
      },
      onWatermark: () => waiting.splice(0).flatMap(answer),
    },
    input,
  );
}

export function runWindowJoin(step: JoinStep, window: WindowSpec, input: readonly Element[]): Joined {
  let open: (Bounds & { key: string; events: Event[] })[] = [];
  const windowsFor = (event: Event, watermark: number) =>
    windowsOf(window, event.time)
      .map(({ start, end }) => {
        const key = keyOf(step, event);
        const parts = open.filter(
          (other) =>
            other.key === key &&
            (window.type === 'session' ? other.start <= end && start <= other.end : other.end === end),
        );
        const events = [...parts.flatMap((part) => part.events), event];
        const [starts, ends] = [parts.map((part) => part.start), parts.map((part) => part.end)];
        return { parts, whole: { key, events, start: Math.min(start, ...starts), end: Math.max(end, ...ends) } };
      })
      .filter(({ whole }) => whole.end - 1 > watermark);
  return run(
    {
      lagMs: 0,
      isLate: (event, watermark) => windowsFor(event, watermark).length === 0,
      onEvent(event, watermark) {
        for (const { parts, whole } of windowsFor(event, watermark))
          open = [...open.filter((other) => !parts.includes(other)), whole];
        return [];
      },
      onWatermark(watermark) {
        const due = open.filter(({ end }) => end - 1 <= watermark);
        open = open.filter((other) => !due.includes(other));
        return due.flatMap(({ start, end, events }) => {
          const bounds = givesPairs(step) ? { windowStart: start, windowEnd: end } : {};
          return at(
            end - 1,
            joinAll(step, events).map((record) => ({ ...record, ...bounds })),
          );
        });
      },
    },
    input,
  );
}
