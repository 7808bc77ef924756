import { sinkConnector } from './connector.js';

export const discardSink = sinkConnector({
  description: 'Counts its records and keeps none.',
  options: {},
  spec: () => ({}),
  delivery: 'exactly-once',
  blind: true,
  writesByKey: 'never',
  appendsTo: () => undefined,
  servedLog: () => undefined,
  needsCode: false,
});
