import { sinkConnector } from './connector.js';

export const printSink = sinkConnector({
  description: 'One JSON value a line on standard output.',
  options: {},
  spec: () => ({}),
  delivery: 'at-least-once',
  blind: false,
  writesByKey: 'never',
  appendsTo: () => undefined,
  servedLog: () => undefined,
  needsCode: false,
});
