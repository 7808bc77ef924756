import { expect, it } from 'vitest';
import { outcomeOf } from './summary.js';

const node = (type, arrived, rejected, ...inputs) => ({
  type,
  in: arrived,
  rejected,
  late: 0,
  inputs: inputs.map((input) => ({ from: input.split('.')[0], port: input.split('.')[1] ?? 'out' })),
});
const rejecting = { events: node('source', 3, 0), items: node('unnest', 3, 3, 'events') };

it.each([
  ['no sink got any', { out: node('sink', 0, 0, 'items') }, 1],
  ['a sink got them as rejections', { out: node('sink', 3, 0, 'items', 'items.rejected') }, 1],
  ['they went on as rejections', { why: node('map', 3, 0, 'items.rejected'), out: node('sink', 3, 0, 'why') }, 1],
  ['a sink rejected them too', { out: node('sink', 3, 3, 'events') }, 1],
  ['a sink got them from the source', { out: node('sink', 3, 0, 'events') }, 0],
  ['a sink got their sum', { out: node('sink', 1, 0, 'sum'), sum: node('window', 3, 0, 'events') }, 0],
])('when a step rejects every record and %s', (_, others, exitCode) => {
  expect(outcomeOf({ state: 'finished', nodes: { ...others, ...rejecting } })).toBe(exitCode);
});
