import { sinkConnector } from './connector.js';

export const customSink = sinkConnector({
  description: "A TypeScript job's own batch writer.",
  options: {},
  spec: () => ({}),
  delivery: 'at-least-once',
  blind: false,
  writesByKey: 'never',
  appendsTo: () => undefined,
  servedLog: () => undefined,
  needsCode: true,
});
