import * as z from 'zod';
import { createTimeParser } from '../../time/parse-time.js';
import { withFields } from '../../types/schema.js';
import { checkMessages } from '../formats/formats.js';
import { sinkFormat, sourceFormat } from '../formats/option.js';
import { fieldName, names, positiveDuration, refuse, text } from '../schema/options.js';
import { ANY_EDIT, sinkConnector, sourceConnector } from './connector.js';

const BROKER = /^(?:\[(?<ipv6>[\da-f:.]+)\]|(?<host>[\w.-]+))(?::(?<port>\d{1,5}))?$/i;
const DEFAULT_PORT = 9092;
const TOPIC = /^[\w.-]{1,249}$/;
const NOT_A_TOPIC = 'A topic\'s name has only letters, digits, ".", "_" and "-".';
const METADATA = /^(timestamp|key|topic|partition|offset|tombstone|headers(\..+)?)$/;

/** `host`, `host:port` or `[::1]:port`, one or several with commas. Undefined if it is none of these. */
export function parseBrokers(list: string): { host: string; port: number }[] | undefined {
  const brokers = list.split(',').map((broker) => {
    const { ipv6, host = ipv6, port = DEFAULT_PORT } = BROKER.exec(broker.trim())?.groups ?? {};
    return { host: host ?? '', port: Number(port) };
  });
  return brokers.every(({ host, port }) => host !== '' && port > 0 && port < 65_536) ? brokers : undefined;
}

const pem = (what: string): z.ZodOptional<z.ZodString> =>
  text.optional().describe(`${what}: PEM text, or a file on the worker.`);

const tls = z
  .strictObject({
    ca: pem("The authorities to trust, in place of Node's own"),
    cert: pem("The client's certificate"),
    key: pem('Its private key'),
    serverName: text.optional().describe("The name that the broker's certificate must have, if not its host's."),
  })
  .refine(({ cert, key }) => (cert === undefined) === (key === undefined), 'Give both "cert" and "key", or neither.');

const TOKEN_SOURCES = ['token', 'tokenFile', 'tokenUrl'] as const;

const sasl = z
  .strictObject({
    mechanism: z
      .string()
      .toLowerCase()
      .pipe(z.enum(['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer']))
      .prefault('plain')
      .describe('plain, scram-sha-256, scram-sha-512 or oauthbearer.'),
    username: text.optional().describe("With tokenUrl, the client's id."),
    password: text.optional().describe("Best given as ${secret:NAME}. With tokenUrl, the client's secret."),
    token: text.optional().describe('For oauthbearer: a token that does not expire while the job runs.'),
    tokenFile: text.optional().describe('For oauthbearer: a file on the worker, which is read for each login.'),
    tokenUrl: text
      .regex(/^(https?:\/\/|\$\{secret:)/, 'Must look like https://host/oauth2/token.')
      .optional()
      .describe('For oauthbearer: an OAuth 2 server that gives tokens for client credentials.'),
    scope: text.optional().describe('What to ask tokenUrl for.'),
    extensions: z
      .record(text, text)
      .refine(
        (all) => Object.entries(all).every(([name, value]) => /^[a-z]+$/i.test(name) && /^[ -~]+$/.test(value)),
        'A name has only letters, and a value only printable ASCII.',
      )
      .optional()
      .describe('For oauthbearer: what else the broker wants, such as { logicalCluster: lkc-1 }.'),
  })
  .superRefine((given, context) => {
    const isOAuth = given.mechanism === 'oauthbearer';
    const hasLogin = !isOAuth || given.tokenUrl !== undefined;
    const report = (option: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [option], message });
    if (isOAuth && TOKEN_SOURCES.filter((option) => given[option] !== undefined).length !== 1)
      return report('mechanism', 'oauthbearer needs exactly one of "token", "tokenFile" and "tokenUrl".');
    for (const option of [...TOKEN_SOURCES, 'extensions'] as const)
      if (!isOAuth && given[option] !== undefined) return report(option, 'This needs "mechanism: oauthbearer".');
    if (given.scope !== undefined && given.tokenUrl === undefined) report('scope', 'This needs "tokenUrl".');
    for (const option of ['username', 'password'] as const) {
      if (hasLogin && given[option] === undefined) report(option, 'This is required, and must be text.');
      if (!hasLogin && given[option] !== undefined)
        report(option, 'A token needs none. Remove this, or use "tokenUrl".');
    }
  });

const connection = {
  brokers: names
    .refine(
      (lists) => lists.every((list) => list.includes('${secret:') || parseBrokers(list)),
      'Write each broker as host:port, such as localhost:9092.',
    )
    .describe('One or more brokers, as host:port. They tell of the others.'),
  tls: z
    .union([z.boolean(), tls])
    .default(false)
    .transform((given): z.output<typeof tls> | undefined => (given === true ? {} : given || undefined))
    .describe('true, or { ca, cert, key, serverName }.'),
  sasl: sasl.optional().describe('How to log in.'),
};

/** One of the words, or a time as epoch milliseconds. */
function moment<Word extends string>(...words: Word[]): z.ZodType<Word | number, string | number> {
  return z.union([z.string().max(100), z.int()]).transform((given, context) => {
    if (words.includes(given as Word)) return given as Word;
    const ms = createTimeParser({ format: 'auto', zone: 'UTC' }).parse(given);
    if (typeof ms === 'number' && ms >= 0) return ms;
    return refuse(
      context,
      `Must be ${words.join(', ')} or a time, such as 2024-01-31T08:00:00Z or epoch milliseconds.`,
    );
  });
}

export const kafkaSource = sourceConnector({
  description: 'Committed messages of Kafka topics. Each Kafka partition has its own watermark.',
  options: {
    ...connection,
    topics: names
      .refine((topics) => topics.every((topic) => TOPIC.test(topic)), NOT_A_TOPIC)
      .describe('A topic or a list.'),
    start: moment('earliest', 'latest')
      .prefault('earliest')
      .describe('Where a new job starts: earliest, latest or a time.'),
    end: moment('latest')
      .optional()
      .describe('Where it ends: latest, as of its start, or a time. Left out, it never ends.'),
    group: text.optional().describe('A consumer group to commit offsets to, so that lag tools can see the job.'),
    metadata: z
      .record(
        fieldName,
        z
          .string()
          .regex(METADATA, 'Must be timestamp, key, topic, partition, offset, tombstone, headers or headers.NAME.'),
      )
      .default({})
      .describe('By field, what of the message it is set to, as in { ts: timestamp, trace: headers.trace-id }.'),
    tombstones: z
      .enum(['reject', 'keep'])
      .default('reject')
      .describe('A message without a value is set aside, or kept as a record with only its metadata.'),
    format: sourceFormat(['messages']).optional(),
  },
  spec({ brokers, tls, sasl, topics, start, end, group, metadata, tombstones, format }, { report }) {
    const addsFields = Object.keys(metadata).length > 0 ? 'metadata' : undefined;
    checkMessages(format, { addsFields, keepsEmpty: tombstones === 'keep' ? 'tombstones' : undefined }, report);
    if (typeof start === 'number' && typeof end === 'number' && end <= start)
      report(['end'], 'Must be later than "start".');
    return { brokers, tls, sasl, topics, start, end, group, metadata: Object.entries(metadata), tombstones };
  },
  replays: true,
  ends: ({ end }) => end !== undefined,
  single: false,
  postedLog: () => undefined,
  schema: (declared, { metadata }) =>
    withFields(
      declared,
      metadata.map(([name]) => ({ name })),
    ),
  time: null,
  state: ANY_EDIT,
});

export const kafkaSink = sinkConnector({
  description: 'A message for each record, written in Kafka transactions.',
  options: {
    ...connection,
    topic: z.string().regex(TOPIC, NOT_A_TOPIC).describe('It must exist.'),
    key: names.optional().describe("The field, or list of fields, that is the message's key."),
    format: sinkFormat('messages').optional(),
    compression: z
      .enum(['none', 'gzip', 'snappy', 'lz4', 'zstd'])
      .default('none')
      .describe('zstd needs Node 22.15 or later.'),
    timestamp: z
      .enum(['write-time', 'event-time'])
      .default('write-time')
      .describe("The message's timestamp. Retention goes by it, so Kafka soon deletes messages with old event times."),
    transactionTimeout: positiveDuration
      .prefault('15m')
      .describe('How long Kafka keeps a transaction open, and so how long the job may be down without losing rows.'),
    transactionPrefix: text
      .max(100)
      .default('strandline')
      .describe('How its transactional ids start, for access rules.'),
  },
  spec(
    { brokers, tls, sasl, topic, key, format, compression, timestamp, transactionTimeout, transactionPrefix },
    context,
  ) {
    checkMessages(format, {}, context.report);
    if (transactionTimeout >= 2 ** 31) context.report(['transactionTimeout'], 'Must be under 24d.');
    if (transactionTimeout < 2 * (context.commitIntervalMs ?? 0)) {
      context.report(
        ['transactionTimeout'],
        'Must be at least twice the checkpoint interval, or Kafka drops rows that wait for their checkpoint.',
      );
    }
    return {
      brokers,
      tls,
      sasl,
      topic,
      key: context.keyOf(key)?.slice(),
      format,
      compression,
      timestamp,
      transactionTimeoutMs: transactionTimeout,
      transactionPrefix,
    };
  },
  delivery: 'exactly-once',
  blind: false,
  writesByKey: 'updates',
  // One cluster goes by many lists of brokers.
  appendsTo: ({ topic }) => `the topic ${topic}`,
  servedLog: () => undefined,
  needsCode: false,
});

export type KafkaSasl = z.output<typeof sasl>;
export type KafkaSourceSpec = ReturnType<typeof kafkaSource.spec>;
export type KafkaSinkSpec = ReturnType<typeof kafkaSink.spec>;
export type KafkaCompression = KafkaSinkSpec['compression'];
