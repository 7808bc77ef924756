import * as z from 'zod';
import { names, text } from '../schema/options.js';
import { sinkConnector } from './connector.js';

/** PostgreSQL would cut a longer name short. */
export const POSTGRES_NAME_BYTES_MAX = 63;

export const postgresSink = sinkConnector({
  description: 'A PostgreSQL table, by upsert: a later row with the same key replaces the earlier one.',
  options: {
    url: z
      .string()
      .regex(
        /^(postgres(ql)?:\/\/|\$\{secret:)/,
        'Must look like postgres://user:${secret:PASSWORD}@host:5432/database.',
      )
      .describe('postgres://user:password@host:port/database, with options such as ?sslmode=verify-full.'),
    table: text
      .regex(/^[^.\0]+(\.[^.\0]+)?$/, 'Must be a name, or schema.name.')
      .refine(
        (table) => table.split('.').every((name) => Buffer.byteLength(name) <= POSTGRES_NAME_BYTES_MAX),
        `A name in PostgreSQL has at most ${POSTGRES_NAME_BYTES_MAX} bytes.`,
      )
      .describe('A name or schema.name, in its exact letter case. It is created if there is none.'),
    key: names
      .optional()
      .describe(
        "The fields that name a row. By default, the stream's key: for a window, its key fields and windowStart.",
      ),
  },
  spec: ({ url, table, key }, { keyOf }) => ({ url, table, key: [...keyOf(key)!] }),
  delivery: 'exactly-once',
  blind: false,
  writesByKey: 'always',
  appendsTo: () => undefined,
  servedLog: () => undefined,
  needsCode: false,
});
