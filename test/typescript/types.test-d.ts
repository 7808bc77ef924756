/** Never run: `samples.test.ts` compiles it. */
import {
  aggregates,
  emits,
  type Flow,
  type Rejection,
  sinks,
  sources,
  type Stream,
  watermarks,
  windows,
} from 'strandline';
import { expectTypeOf } from 'vitest';

declare const flow: Flow;
declare function recordOf<T>(stream: Stream<T>): T;

interface Click {
  user: string;
  ms: number;
  tags: string[];
}

// Sources.
const lines = flow.read(sources.socket({ port: 9001, format: { type: 'text' } }));
expectTypeOf(recordOf(lines)).toEqualTypeOf<string>();
const rows = flow.read(
  sources.file({
    path: '.',
    format: { type: 'csv', columns: ['a', 'n', 'ts'], types: { n: 'number' } },
    time: { field: 'ts' },
    watermark: watermarks.bounded('1s'),
  }),
);
expectTypeOf(recordOf(rows)).toEqualTypeOf<{ a: string | null; n: number | null; ts: number }>();
expectTypeOf(recordOf(flow.read(sources.http())).anything).toBeUnknown();
expectTypeOf(recordOf(flow.read(sources.http({ time: { field: 'at' } }))).at).toBeNumber();
expectTypeOf(recordOf(flow.read(sources.http({ time: { field: ['day', 'at'] } }))).at).toBeUnknown();
expectTypeOf(recordOf(flow.read(sources.file({ path: '.', format: { type: 'csv' } }))).name).toEqualTypeOf<
  string | null
>();
expectTypeOf(
  recordOf(flow.read(sources.generator({ count: 1, watermark: watermarks.monotonic() }))).value,
).toBeNumber();
const clicks = flow.read(
  sources.kafka<Click>({
    brokers: ['localhost:9092'],
    topics: 'clicks',
    format: { type: 'csv' },
    time: { field: 'ms' },
    watermark: watermarks.punctuated((click) => click.tags.length),
  }),
);
expectTypeOf(recordOf(clicks)).toEqualTypeOf<Click>();
// @ts-expect-error -- a misspelled option
sources.file({ path: '.', folow: true });
// @ts-expect-error -- a required option is missing
sources.socket();
// @ts-expect-error -- a duration needs a unit
windows.tumbling(3000);

// Functions of a record.
expectTypeOf(recordOf(lines.map((line) => line.length))).toBeNumber();
expectTypeOf(recordOf(clicks.flatMap((click) => click.tags))).toBeString();
expectTypeOf(recordOf(rows.map((row) => row.n).filter((n) => n !== null))).toBeNumber();
expectTypeOf(recordOf(lines.mapAsync(async (line) => ({ line })))).toEqualTypeOf<{ line: string }>();
expectTypeOf(recordOf(lines.union(clicks))).toEqualTypeOf<string | Click>();
expectTypeOf(recordOf(lines.rejected)).toEqualTypeOf<Rejection>();
// @ts-expect-error -- a string is no list of records
lines.flatMap((line) => line);
// @ts-expect-error -- a time is a number or a Date
clicks.withEventTime((click) => click.user, watermarks.monotonic());
clicks.withEventTime(
  (click) => click.ms,
  watermarks.custom({
    state: () => ({ highest: 0 }),
    onEvent(state, click) {
      expectTypeOf(state).toEqualTypeOf<{ highest: number }>();
      expectTypeOf(click).toEqualTypeOf<Click>();
    },
  }),
);

// Windows.
// @ts-expect-error -- window before keyBy
clicks.window(windows.tumbling('1s'));
// @ts-expect-error -- no such field
clicks.keyBy('usr');
const windowed = clicks.keyBy((click) => click.user).window(windows.tumbling('1s'));
const processed = windowed.process((all, { key, window }) => [{ key, first: all[0]!, start: window.start }]).named('x');
expectTypeOf(recordOf(processed)).toEqualTypeOf<{ key: string; first: Click; start: number }>();
expectTypeOf(recordOf(processed.late)).toEqualTypeOf<Click>();
expectTypeOf(recordOf(windowed.reduce((a, b) => (a.ms > b.ms ? a : b)))).toEqualTypeOf<Click>();
expectTypeOf(
  recordOf(
    windowed.reduce(
      (a) => a,
      (click, { key }) => [key, click.ms] as const,
    ),
  ),
).toEqualTypeOf<readonly [string, number]>();
const accumulated = windowed.aggregate({
  create: () => ({ sum: 0 }),
  add: (value, click) => ({ sum: value.sum + click.ms }),
  merge: (a, b) => ({ sum: a.sum + b.sum }),
  result: ({ sum }, { key }) => ({ key, sum }),
});
expectTypeOf(recordOf(accumulated)).toEqualTypeOf<{ key: string; sum: number }>();
const builtIn = clicks
  .keyBy('user')
  .window(windows.session('1m'))
  .aggregate({
    n: aggregates.count(),
    total: aggregates.sum('ms'),
    most: aggregates.max((click) => click.tags.length),
    tags: aggregates.last('tags'),
    all: aggregates.collect((click) => click.ms),
    tagged: aggregates.count('tags'),
    name: aggregates.max('user', { as: 'text' }),
    p99: aggregates.approxPercentile((click) => click.ms, 0.99),
  });
expectTypeOf(recordOf(builtIn)).toEqualTypeOf<{
  user: string;
  windowStart: number;
  windowEnd: number;
  n: number;
  total: number | null;
  most: number | null;
  tags: string[] | null;
  all: number[];
  tagged: number;
  name: string | null;
  p99: number | null;
}>();
// @ts-expect-error -- not a number
windowed.aggregate({ total: aggregates.sum('tags') });
expectTypeOf(
  recordOf(clicks.keyBy('user').window(windows.count(3)).aggregate({ n: aggregates.count() })),
).toEqualTypeOf<{ user: string; n: number }>();

// Keyed state.
const alerts = clicks
  .keyBy((click) => click.ms)
  .process({
    emits: emits<{ n: number }>(),
    state: () => ({ n: 0 }),
    onEvent(click, ctx) {
      expectTypeOf([click, ctx.key, ctx.state] as const).toEqualTypeOf<readonly [Click, number, { n: number }]>();
      // @ts-expect-error -- not what it emits
      ctx.emit('text');
    },
  });
expectTypeOf(recordOf(alerts)).toEqualTypeOf<{ n: number }>();
expectTypeOf(recordOf(clicks.keyBy('user').process({ onEvent: (click, ctx) => ctx.emit(click) }))).toBeUnknown();

// Sinks.
clicks.write(sinks.custom((batch) => expectTypeOf(batch).toEqualTypeOf<Click[]>()));
clicks.write(sinks.custom({ write: (batch) => expectTypeOf(batch).toEqualTypeOf<Click[]>() }));
clicks.write(sinks.file({ path: 'out', format: { type: 'csv' }, roll: { size: '1MB' }, delivery: 'at-least-once' }));
// @ts-expect-error -- a sink of other records
lines.write(sinks.custom((batch: Click[]) => batch));
// @ts-expect-error -- a misspelled option
sinks.results({ retian: 1 });

// Paths, dedupe and aggregate.
const orders = flow.read(sources.http<{ id: number; user: { id: string; home?: { city: string } }; cents: number }>());
expectTypeOf(recordOf(orders.dedupe({ key: ['id', 'user.id'], within: '1h' })).cents).toBeNumber();
expectTypeOf(recordOf(orders.keyBy('id').dedupe({ keep: 'earliest' }).late).cents).toBeNumber();
expectTypeOf(recordOf(orders.keyBy('user.id').aggregate({ n: aggregates.count() }, { ttl: '1h' }))).toEqualTypeOf<{
  'user.id': string;
  n: number;
}>();
expectTypeOf(
  recordOf(orders.keyBy(['id', 'user.home.city']).aggregate({ aggregates: { total: aggregates.sum('cents') } })),
).toEqualTypeOf<{ id: number; 'user.home.city': string | null; total: number | null }>();
expectTypeOf(
  recordOf(
    orders.keyBy([]).aggregate({ users: aggregates.countDistinct('user.id'), city: aggregates.last('user.home.city') }),
  ),
).toEqualTypeOf<{ users: number; city: string | null }>();
// @ts-expect-error There is no such path.
orders.keyBy('user.name');
orders.mapAsync((_, { resource }) => resource.size, {
  open: () => Promise.resolve(new Map()),
  close: (pool) => pool.clear(),
});

// Wall timers, versions and two streams.
clicks.keyBy('user').process({
  state: () => ({ n: 0 }),
  ttl: '1h',
  version: 2,
  migrate: (old, from) => ({ n: from === 0 ? (old as number) : 0 }),
  onEvent: (_, ctx) => expectTypeOf(ctx.setWallTimer(ctx.now + ctx.state.n)).toBeNumber(),
  onWallTimer: (_, ctx) => expectTypeOf(ctx.state).toEqualTypeOf<{ n: number }>(),
});
clicks
  .keyBy('user')
  .process({ state: () => ({ n: 0 }), version: 2, migrate: (old: number) => ({ n: old }), onEvent() {} });
// @ts-expect-error -- not the state
clicks.keyBy('user').process({ state: () => ({ n: 0 }), version: 1, migrate: () => ({ count: 0 }), onEvent() {} });
const connected = clicks
  .keyBy('user')
  .connect(rows.keyBy((row) => row.a))
  .process({
    emits: emits<number>(),
    state: () => ({ n: 0 }),
    onLeft: (click, ctx) => expectTypeOf([click, ctx.key] as const).toEqualTypeOf<readonly [Click, string | null]>(),
    onRight: (row, ctx) => ctx.emit(row.ts + ctx.state.n),
  });
expectTypeOf(recordOf(connected)).toBeNumber();
const untyped = flow.read(sources.http({ time: { field: 'at' } }));
clicks.keyBy('user').connect(untyped.keyBy('anything'));
// @ts-expect-error -- text never equals a number
clicks.keyBy('user').connect(rows.keyBy('n'));
// @ts-expect-error -- not keyed
clicks.keyBy('user').connect(rows);

// Top, over and unnest.
expectTypeOf(recordOf(clicks.top({ by: ['ms desc', 'user'], limit: 3 }))).toEqualTypeOf<Click>();
expectTypeOf(recordOf(builtIn.top({ by: 'n desc', limit: 3, rank: 'place', perWindow: true })).place).toBeNumber();
expectTypeOf(recordOf(clicks.keyBy('user').top({ by: { field: 'ms' }, limit: 1, rank: 'user' }))).toEqualTypeOf<{
  user: number;
  ms: number;
  tags: string[];
}>();
orders.top({ key: (order) => order.id, by: 'user.home.city desc nulls first', limit: 1 });
expectTypeOf(recordOf(untyped.top({ by: 'anything desc', limit: 1, rank: 'place' })).at).toBeNumber();
// @ts-expect-error -- no such field
clicks.top({ by: 'total desc', limit: 1 });
clicks.over({ range: 'unbounded', forgetAfter: '1h' });
const running = clicks.over({
  key: 'user',
  range: '5m',
  aggregates: {
    n: aggregates.count(),
    total: aggregates.sum((click) => click.ms),
    before: aggregates.previous('tags'),
  },
});
expectTypeOf(recordOf(running)).toEqualTypeOf<{
  user: string;
  ms: number;
  tags: string[];
  n: number;
  total: number | null;
  before: string[] | null;
}>();
expectTypeOf(recordOf(running.late)).toEqualTypeOf<Click>();
expectTypeOf(recordOf(clicks.keyBy('user').over())).toEqualTypeOf<Click>();
expectTypeOf(
  recordOf(clicks.keyBy('user').over({ rows: 3, aggregates: { mean: aggregates.avg('ms') } })).mean,
).toEqualTypeOf<number | null>();
// @ts-expect-error -- not a number
clicks.over({ aggregates: { total: aggregates.sum('tags') } });
expectTypeOf(recordOf(clicks.unnest({ field: 'tags', as: 'tag' }))).toEqualTypeOf<{
  user: string;
  ms: number;
  tag: string;
}>();
expectTypeOf(recordOf(clicks.unnest({ field: 'tags', position: 'at', keepEmpty: true }))).toEqualTypeOf<{
  user: string;
  ms: number;
  tags: string | null;
  at: number | null;
}>();
const carts = flow.read(sources.http<{ cart: { id: number; items?: { sku: string }[] } }>());
expectTypeOf(recordOf(carts.unnest({ field: 'cart.items', as: 'item' }))).toEqualTypeOf<{
  cart: { id: number };
  item: { sku: string };
}>();
expectTypeOf(recordOf(carts.unnest({ field: 'cart.items' })).cart.items.sku).toBeString();
expectTypeOf(recordOf(untyped.unnest({ field: 'items', as: 'item' })).item).toBeUnknown();
// @ts-expect-error -- not a list
clicks.unnest({ field: 'ms' });

// Joins.
interface Order {
  id: number;
  user: { id: string };
  note?: string;
}
interface Payment {
  id: number;
  orderId: number;
}
declare const placed: Stream<Order>;
declare const payments: Stream<Payment>;
const paid = placed.join(payments, { on: { id: 'orderId' }, between: [0, '15m'] });
expectTypeOf(recordOf(paid)).toEqualTypeOf<{ left: Order; right: Payment }>();
expectTypeOf(recordOf(paid.late)).toEqualTypeOf<{ side: 'left'; record: Order } | { side: 'right'; record: Payment }>();
expectTypeOf(recordOf(placed.join(payments, { on: 'id', asOf: true, kind: 'left' }))).toEqualTypeOf<{
  left: Order;
  right: Payment | null;
}>();
expectTypeOf(recordOf(placed.join(payments, { on: ['id'], ttl: '1h', kind: 'right' }))).toEqualTypeOf<{
  left: Order | null;
  right: Payment;
}>();
expectTypeOf(
  recordOf(placed.join(payments, { on: 'id', window: windows.tumbling('1m'), kind: 'full' })),
).toEqualTypeOf<{
  left: Order | null;
  right: Payment | null;
  windowStart: number;
  windowEnd: number;
}>();
expectTypeOf(
  recordOf(placed.join(clicks, { on: { 'user.id': 'user' }, table: true, kind: 'semi' })),
).toEqualTypeOf<Order>();
expectTypeOf(recordOf(placed.join(untyped, { on: 'id', kind: 'anti', where: 'right.ok' }))).toEqualTypeOf<Order>();
const selected = placed.join(payments, {
  on: 'id',
  kind: 'left',
  select: { user: 'left.user.id', note: 'left.note', payment: 'right.id', gap: 'right.id - left.id' },
});
expectTypeOf(recordOf(selected)).toEqualTypeOf<{
  user: string;
  note: string | null;
  payment: number | null;
  gap: unknown;
}>();
expectTypeOf(recordOf(paid.keyBy('left.user.id').aggregate({ n: aggregates.count() }))).toEqualTypeOf<{
  'left.user.id': string;
  n: number;
}>();
// @ts-expect-error -- only the right has it
placed.join(payments, { on: 'orderId' });
// @ts-expect-error -- the sides are swapped
placed.join(payments, { on: { orderId: 'id' } });
// @ts-expect-error -- a misspelled option
placed.join(payments, { on: 'id', betwen: [0, '1m'] });
