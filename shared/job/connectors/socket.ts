import * as z from 'zod';
import { sourceFormat } from '../formats/option.js';
import { text } from '../schema/options.js';
import { ANY_EDIT, sourceConnector } from './connector.js';

export const socketSource = sourceConnector({
  description: 'Lines from a TCP connection. It cannot replay them after a failure.',
  options: {
    host: text.default('127.0.0.1').describe('The host to connect to, or the address to listen on.'),
    port: z.int().min(1).max(65_535).describe('The TCP port.'),
    listen: z
      .boolean()
      .default(false)
      .describe('Accept connections instead of making one. The source then never ends.'),
    format: sourceFormat(['stream']).optional(),
  },
  spec: ({ host, port, listen }) => ({ host, port, listen }),
  replays: false,
  ends: () => false,
  single: true,
  postedLog: () => undefined,
  schema: (declared) => declared,
  time: null,
  state: ANY_EDIT,
});
