/** A real Kafka broker on loopback, and Kafka's own Java clients to fill and read it. `KAFKA_IMAGE` asks for a container. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { eventually, freePort, temporaryFolder } from '../../support/processes.js';
import { makeCertificate } from '../certificate.js';
import { startProxy } from '../proxy.js';
import { startContainer, startProcess } from '../server.js';
import { type Exchange, tapWith } from './tap.js';

const run = promisify(execFile);
const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

const NEWEST_KAFKA = '4.1.2';
/** It needs ZooKeeper, and always runs as one local process. */
export const OLDEST_KAFKA = '2.8.2';
export const LOGIN_LIFETIME_MS = 2000;

/** They start soonest, and take least, with one compiler and one collector thread. */
const SMALL_JVM = ['-Xmx384m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];
export const USER = { username: 'tester', password: 'made-up-password' };
const LOGGER = '-Dorg.slf4j.simpleLogger';
const LISTENERS = {
  plain: 'PLAINTEXT',
  sasl: 'SASL_SSL',
  mutual: 'SSL',
  expiring: 'SASL_PLAINTEXT',
  tapped: 'SASL_PLAINTEXT',
};
const LOGIN_MODULES = {
  plain: `plain.PlainLoginModule required user_${USER.username}="${USER.password}"`,
  'scram-sha-256': 'scram.ScramLoginModule required',
  'scram-sha-512': 'scram.ScramLoginModule required',
  oauthbearer: 'oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker"',
};
const FORMAT_STORAGE = [
  ...'kafka.tools.StorageTool format --ignore-formatted --cluster-id c3RyYW5kbGluZS10ZXN0cw'.split(' '),
  ...[256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${USER.username},password=${USER.password}]`),
];

export type Kafka = Awaited<ReturnType<typeof startKafka>>;

/** `KAFKA_NODES=3` makes it a replicated cluster, whose brokers take turns to crash. */
export async function startKafka(version = NEWEST_KAFKA) {
  const folder = temporaryFolder();
  const classPath = await classPathOf(version);
  const { cert, key } = makeCertificate();
  const zooKeeper = version === OLDEST_KAFKA ? await startZooKeeper(classPath, folder) : undefined;
  let tap: ((exchange: Exchange) => void) | undefined;
  const nodes = [];
  while (nodes.length < Number((!zooKeeper && process.env.KAFKA_NODES) || 1)) {
    const ports = {};
    for (const listener of Object.keys(LISTENERS)) ports[listener] = await freePort();
    const proxy = await startProxy(
      ports.tapped,
      tapWith((exchange) => tap?.(exchange)),
    );
    const advertised = { ...ports, tapped: proxy.port };
    nodes.push({ id: nodes.length + 1, ports, advertised, proxy, controllerPort: await freePort() });
  }
  const addresses = (listener: string) => nodes.map(({ advertised }) => `127.0.0.1:${advertised[listener]}`).join();
  const client = startClient(await classPathOf(NEWEST_KAFKA), addresses('plain'));

  const startNode = async (node) => {
    const image = !zooKeeper && process.env.KAFKA_IMAGE;
    const home = image ? '/tmp' : join(folder, String(node.id));
    const config = join(home, 'server.properties');
    const common = settings(home, image ? '0.0.0.0' : '127.0.0.1', node, nodes, zooKeeper?.port);
    const files = { [config]: common + tlsSettings(cert, key) };
    const format = [...FORMAT_STORAGE, '-c', config];
    if (image) {
      if (nodes.length > 1) throw new Error('Containers cannot reach each other on loopback, so unset KAFKA_NODES.');
      const java = `java ${SMALL_JVM.join(' ')} -cp '/opt/kafka/libs/*'`;
      const script = `${java} '${format.join("' '")}' && exec ${java} kafka.Kafka ${config}`;
      const check = () => client.ask({ do: 'transactions' });
      return startContainer({ image, ports: Object.values(node.ports), files, command: ['sh', '-c', script], check });
    }
    mkdirSync(home);
    for (const [path, text] of Object.entries(files)) writeFileSync(path, text);
    if (!zooKeeper) await run('java', [...SMALL_JVM, ...classPath, ...format]);
    const logging = [
      `${LOGGER}.defaultLogLevel=warn`,
      `${LOGGER}.log.kafka.server.Kafka${zooKeeper ? '' : 'Raft'}Server=info`,
    ];
    const command = ['java', ...SMALL_JVM, ...logging, ...classPath, 'kafka.Kafka', config];
    return startProcess({
      command,
      ready: /Kafka Server started|KafkaServer id=\d+\] started/,
      crashSignal: 'SIGKILL',
    });
  };
  const servers = await Promise.all(nodes.map(startNode)).catch(async (error) => {
    await Promise.all([client.stop(), zooKeeper?.stop()]);
    throw error;
  });

  let crashes = 0;
  let topics = 0;
  return {
    brokers: addresses('plain'),
    /** SASL over TLS. */
    saslBrokers: addresses('sasl'),
    /** TLS, with a certificate from the client too. One self-signed certificate plays every part. */
    mutualBrokers: addresses('mutual'),
    /** SASL without TLS, where a login soon expires. */
    expiringBrokers: addresses('expiring'),
    /** SASL without TLS, through a proxy that shows `tap` what passes. */
    tappedBrokers: addresses('tapped'),
    /** Until the end of the test. */
    tap(see: (exchange: Exchange) => void) {
      tap = see;
      onTestFinished(() => void (tap = undefined));
    },
    cert,
    key,
    ask: client.ask,
    restart: () => servers[crashes++ % servers.length].restart(),
    /** Messages with old timestamps are kept. */
    async createTopic(partitions = 1, config = {}, topic = `topic-${++topics}`) {
      await client.ask({
        do: 'create',
        topic,
        partitions,
        replicas: nodes.length,
        config: { 'retention.ms': '-1', ...config },
      });
      await eventually(() => client.ask({ do: 'read', topic }));
      return topic;
    },
    /** Each message is `{ value, key, partition, timestamp, headers }`. */
    send: (topic: string, messages: object[], options = {}) => client.ask({ do: 'send', topic, messages, ...options }),
    /** The committed messages. */
    read: (topic: string) => client.ask({ do: 'read', topic }),
    async stop() {
      await Promise.all([client, ...servers].map((each) => each.stop()));
      await zooKeeper?.stop();
      for (const { proxy } of nodes) proxy.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Fetches the jars the first time. */
async function classPathOf(version: string) {
  const jars = here(`../../../.cache/kafka-${version}`);
  if (!existsSync(jars)) {
    mkdirSync(`${jars}.partial`, { recursive: true });
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';
    const properties = [`-Dkafka.version=${version}`, `-DoutputDirectory=${jars}.partial`];
    await run('mvn', ['-q', '-B', '-f', here('pom.xml'), goal, ...properties]);
    renameSync(`${jars}.partial`, jars);
  }
  return ['-cp', join(jars, '*')];
}

async function startZooKeeper(classPath: string[], folder: string) {
  const [port, config] = [await freePort(), join(folder, 'zoo.cfg')];
  const lines = [`dataDir=${folder}/zoo`, 'clientPortAddress=127.0.0.1', `clientPort=${port}`, 'forceSync=no'];
  writeFileSync(config, lines.join('\n'));
  const options = ['-Dzookeeper.admin.enableServer=false', '-Dzookeeper.jmx.log4j.disable=true'];
  const command = [
    'java',
    ...SMALL_JVM,
    ...options,
    ...classPath,
    'org.apache.zookeeper.server.ZooKeeperServerMain',
    config,
  ];
  return { port, ...(await startProcess({ command, ready: /binding to port/, crashSignal: 'SIGKILL' })) };
}

function settings(
  home: string,
  bindTo: string,
  { id, ports, advertised, controllerPort },
  nodes,
  zooKeeperPort?: number,
) {
  const majority = (nodes.length >> 1) + 1;
  const byListener = (values: object, between: string) =>
    Object.entries(values).map(([name, value]) => `${name.toUpperCase()}${between}${value}`);
  const listeners = byListener(ports, `://${bindTo}:`);
  const role = zooKeeperPort
    ? `broker.id=${id}
       zookeeper.connect=127.0.0.1:${zooKeeperPort}
       listeners=${listeners}`
    : `process.roles=broker,controller
       node.id=${id}
       controller.quorum.voters=${nodes.map((node) => `${node.id}@127.0.0.1:${node.controllerPort}`)}
       controller.listener.names=CONTROLLER
       listeners=${listeners},CONTROLLER://127.0.0.1:${controllerPort}`;
  const logins = Object.entries(LOGIN_MODULES).flatMap(([mechanism, module]) => [
    ...['sasl', 'expiring', 'tapped'].map(
      (listener) =>
        `listener.name.${listener}.${mechanism}.sasl.jaas.config=org.apache.kafka.common.security.${module};`,
    ),
    `listener.name.expiring.${mechanism}.connections.max.reauth.ms=${LOGIN_LIFETIME_MS}`,
  ]);
  return `
    ${role}
    inter.broker.listener.name=PLAIN
    advertised.listeners=${byListener(advertised, '://127.0.0.1:')}
    listener.security.protocol.map=${byListener(LISTENERS, ':')},CONTROLLER:PLAINTEXT
    listener.name.mutual.ssl.client.auth=required
    sasl.enabled.mechanisms=${Object.keys(LOGIN_MODULES).join().toUpperCase()}
    ${logins.join('\n')}
    log.dirs=${home}/logs
    log.cleaner.dedupe.buffer.size=2097152
    auto.create.topics.enable=false
    broker.heartbeat.interval.ms=500
    broker.session.timeout.ms=5000
    min.insync.replicas=${majority}
    offsets.topic.num.partitions=${nodes.length}
    offsets.topic.replication.factor=${nodes.length}
    transaction.state.log.num.partitions=${nodes.length}
    transaction.state.log.replication.factor=${nodes.length}
    transaction.state.log.min.isr=${majority}
    transaction.abort.timed.out.transaction.cleanup.interval.ms=500
  `;
}

function tlsSettings(cert: string, key: string) {
  const inOneLine = (pem: string) => pem.replaceAll('\n', '\\n');
  return `
    ssl.keystore.type=PEM
    ssl.keystore.key=${inOneLine(key)}
    ssl.keystore.certificate.chain=${inOneLine(cert)}
    ssl.truststore.type=PEM
    ssl.truststore.certificates=${inOneLine(cert)}
  `;
}

function startClient(classPath: string[], brokers: string) {
  const quiet = `${LOGGER}.defaultLogLevel=error`;
  const child = spawn('java', [...SMALL_JVM, quiet, ...classPath, here('KafkaClient.java'), brokers], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const ended = once(child, 'close');
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    /** See KafkaClient.java for the commands. */
    async ask(command: object) {
      child.stdin.write(`${JSON.stringify(command)}\n`);
      const { value, error } = JSON.parse((await answers.next()).value ?? '{ "error": "The Java client has ended" }');
      if (error) throw new Error(error);
      return value;
    },
    async stop() {
      child.kill('SIGKILL');
      await ended;
    },
  };
}
