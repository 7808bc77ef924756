/** A real Kafka broker on loopback, and Kafka's own Java clients to fill and read it. `KAFKA_IMAGE` asks for a container. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { eventually, freePort, temporaryFolder } from '../../support/processes.js';
import { makeCertificate } from '../certificate.js';
import { startContainer, startProcess } from '../server.js';

const run = promisify(execFile);
const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** They start soonest, and take least, with one compiler and one collector thread. */
const SMALL_JVM = ['-Xmx384m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];
export const USER = { username: 'tester', password: 'made-up-password' };
const LOGGER = '-Dorg.slf4j.simpleLogger';
const FORMAT_STORAGE = [
  ...'kafka.tools.StorageTool format --ignore-formatted --cluster-id c3RyYW5kbGluZS10ZXN0cw'.split(' '),
  ...[256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${USER.username},password=${USER.password}]`),
];

export type Kafka = Awaited<ReturnType<typeof startKafka>>;

/** `KAFKA_NODES=3` makes it a replicated cluster, whose brokers take turns to crash. */
export async function startKafka() {
  const folder = temporaryFolder();
  const classPath = ['-cp', join(await fetchJars(), '*')];
  const { cert, key } = makeCertificate();
  const nodes = [];
  while (nodes.length < Number(process.env.KAFKA_NODES ?? 1)) {
    const ports = { plain: await freePort(), sasl: await freePort(), mutual: await freePort() };
    nodes.push({ id: nodes.length + 1, ports, controllerPort: await freePort() });
  }
  const addresses = (listener: string) => nodes.map(({ ports }) => `127.0.0.1:${ports[listener]}`).join();
  const client = startClient(classPath, addresses('plain'));

  const startNode = async (node) => {
    const image = process.env.KAFKA_IMAGE;
    const home = image ? '/tmp' : join(folder, String(node.id));
    const config = join(home, 'server.properties');
    const files = {
      [config]: settings(home, image ? '0.0.0.0' : '127.0.0.1', node, nodes),
      [join(home, 'keystore.pem')]: key + cert,
      [join(home, 'truststore.pem')]: cert,
    };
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
    await run('java', [...SMALL_JVM, ...classPath, ...format]);
    const logging = [`${LOGGER}.defaultLogLevel=warn`, `${LOGGER}.log.kafka.server.KafkaRaftServer=info`];
    const command = ['java', ...SMALL_JVM, ...logging, ...classPath, 'kafka.Kafka', config];
    return startProcess({ command, ready: /Kafka Server started/, crashSignal: 'SIGKILL' });
  };
  const servers = await Promise.all(nodes.map(startNode));

  let crashes = 0;
  let topics = 0;
  return {
    brokers: addresses('plain'),
    /** SASL over TLS. */
    saslBrokers: addresses('sasl'),
    /** TLS, with a certificate from the client too. One self-signed certificate plays every part. */
    mutualBrokers: addresses('mutual'),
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
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

async function fetchJars() {
  const version = /kafka_2\.13<\/artifactId>\s*<version>(.*?)</.exec(readFileSync(here('pom.xml'), 'utf8'))![1];
  const jars = here(`../../../.cache/kafka-${version}`);
  if (existsSync(jars)) return jars;
  mkdirSync(`${jars}.partial`, { recursive: true });
  const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';
  await run('mvn', ['-q', '-B', '-f', here('pom.xml'), goal, `-DoutputDirectory=${jars}.partial`]);
  renameSync(`${jars}.partial`, jars);
  return jars;
}

function settings(home: string, bindTo: string, { id, ports, controllerPort }, nodes) {
  const majority = (nodes.length >> 1) + 1;
  const listeners = (host: string) =>
    Object.entries(ports).map(([name, port]) => `${name.toUpperCase()}://${host}:${port}`);
  const login = 'org.apache.kafka.common.security';
  return `
    process.roles=broker,controller
    node.id=${id}
    controller.quorum.voters=${nodes.map((node) => `${node.id}@127.0.0.1:${node.controllerPort}`)}
    controller.listener.names=CONTROLLER
    inter.broker.listener.name=PLAIN
    listeners=${listeners(bindTo)},CONTROLLER://127.0.0.1:${controllerPort}
    advertised.listeners=${listeners('127.0.0.1')}
    listener.security.protocol.map=PLAIN:PLAINTEXT,SASL:SASL_SSL,MUTUAL:SSL,CONTROLLER:PLAINTEXT
    ssl.keystore.type=PEM
    ssl.keystore.location=${home}/keystore.pem
    ssl.truststore.type=PEM
    ssl.truststore.location=${home}/truststore.pem
    listener.name.mutual.ssl.client.auth=required
    sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
    listener.name.sasl.plain.sasl.jaas.config=${login}.plain.PlainLoginModule required user_${USER.username}="${USER.password}";
    listener.name.sasl.scram-sha-256.sasl.jaas.config=${login}.scram.ScramLoginModule required;
    listener.name.sasl.scram-sha-512.sasl.jaas.config=${login}.scram.ScramLoginModule required;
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
