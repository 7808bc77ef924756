/** Keyed `process`, on one stream or two: one record at a time, with every timer in a list. */
import { BEFORE_TIME, type Element, END_OF_TIME, isEvent, type Row } from './stream.js';

export interface ProcessModel {
  functions;
  keyOf: (record: Row, side: number) => unknown;
  ttlMs?: number;
  /** The wall clock, as of a watermark. By default it stands still. */
  nowAfter?: (watermark: number) => number;
}

export function runProcess(model: ProcessModel, input: readonly Element[]): Element[] {
  const { functions, keyOf, ttlMs = Infinity, nowAfter = () => 0 } = model;
  const out: Element[] = [];
  const states = new Map();
  const wallEventTimes = new Map();
  const timers = { event: [], wall: [] };
  let watermark = BEFORE_TIME;
  let now = nowAfter(watermark);

  function contextOf(key, timestamp) {
    const name = JSON.stringify(key);
    const clear = (kind, time) =>
      (timers[kind] = timers[kind].filter((timer) => timer.name !== name || timer.time !== time));
    const keep = (state) => states.set(name, { state, lastSeen: states.get(name)?.lastSeen ?? now });
    return {
      ...{ key, timestamp, watermark, now },
      get state() {
        if (!states.has(name)) keep(functions.state());
        return states.get(name).state;
      },
      set state(state) {
        keep(state);
      },
      emit: (record) => out.push({ time: timestamp, record: structuredClone(record) }),
      setTimer: (time) => clear('event', time).push({ name, key, time }),
      clearTimer: (time) => clear('event', time),
      setWallTimer(time) {
        clear('wall', time).push({ name, key, time });
        wallEventTimes.set(name, timestamp);
        return time;
      },
      clearWallTimer: (time) => clear('wall', time),
      clear: () => states.delete(name),
    };
  }

  function* takeDue(kind, until) {
    while (timers[kind].sort((a, b) => a.time - b.time)[0]?.time <= until) yield timers[kind].shift();
  }

  function expire(until) {
    for (const [name, { lastSeen }] of states) if (lastSeen + ttlMs <= until) states.delete(name);
  }

  function moveClock() {
    now = nowAfter(watermark);
    for (const { name, key, time } of takeDue('wall', now)) {
      expire(time - 1);
      functions.onWallTimer(time, contextOf(key, Math.max(wallEventTimes.get(name), watermark + 1)));
    }
    expire(now);
  }

  for (const element of input) {
    if (isEvent(element)) {
      const { record, time, side = 0 } = element;
      const key = keyOf(record, side);
      const held = states.get(JSON.stringify(key));
      if (held) held.lastSeen = now;
      (functions.onEvent ?? [functions.onLeft, functions.onRight][side])(record, contextOf(key, time));
      continue;
    }
    watermark = element.watermark;
    for (const { key, time } of takeDue('event', watermark)) functions.onTimer(time, contextOf(key, time));
    out.push(element);
    if (watermark !== END_OF_TIME) moveClock();
  }
  return out;
}
