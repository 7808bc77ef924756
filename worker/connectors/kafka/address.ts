/** From a job's `brokers`, `tls` and `sasl` to what the client library takes. */
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import type { Broker, ConnectionOptions } from '@platformatic/kafka';
import { messageOf, StrandlineError } from '../../../shared/errors.js';
import { type KafkaSasl, type KafkaSourceSpec, parseBrokers } from '../../../shared/job/connectors/kafka.js';
import type { ConnectorContext, FileAccess } from '../../contracts/context.js';
import { explainFileError, resolvePath } from '../file/paths.js';
import { tokensFrom } from './oauth.js';
import { type LogIn, logInWith } from './sasl.js';

type Spec = Pick<KafkaSourceSpec, 'brokers' | 'tls' | 'sasl'>;

export interface KafkaAddress {
  brokers: Broker[];
  optionsFor(broker: Broker): ConnectionOptions;
  logIn: LogIn | undefined;
}

export async function kafkaAddress(spec: Spec, context: ConnectorContext): Promise<KafkaAddress> {
  const { files } = context;
  const brokers = parseBrokers(spec.brokers.join());
  if (!brokers) throw wrongOption('The secret in "brokers" must be one or more of host:port, with commas between.');
  const logIn = spec.sasl && logInWith(spec.sasl, tokensOf(spec.sasl, context));
  if (!spec.tls) return { brokers, logIn, optionsFor: () => ({}) };

  const { serverName, ...pems } = spec.tls;
  const [ca, cert, key] = await Promise.all([pems.ca, pems.cert, pems.key].map((pem) => readPem(pem, files)));
  try {
    const secureContext = createSecureContext({ ca, cert, key });
    // Hosted clusters find the broker by the name that the client announces, which may not be an address.
    const nameOf = ({ host }: Broker): string | undefined => serverName ?? (isIP(host) ? undefined : host);
    return { brokers, logIn, optionsFor: (broker) => ({ tls: { secureContext, servername: nameOf(broker) } }) };
  } catch (error) {
    throw wrongOption(
      `"tls.cert" and "tls.key" must be a certificate and its unencrypted key, in PEM: ${messageOf(error)}`,
    );
  }
}

async function readPem(textOrPath: string | undefined, files: FileAccess): Promise<string | undefined> {
  if (textOrPath === undefined || textOrPath.includes('-----BEGIN')) return textOrPath;
  return readNamedFile('tls', textOrPath, files);
}

/** A file is read for each login, since whatever put it there replaces it before it expires. */
function tokensOf(sasl: KafkaSasl, { files, clock }: ConnectorContext): () => Promise<string> {
  const { token = '', tokenFile, tokenUrl } = sasl;
  if (tokenUrl !== undefined) return tokensFrom(tokenUrl, sasl, clock);
  return async () => (tokenFile === undefined ? token : await readNamedFile('sasl.tokenFile', tokenFile, files)).trim();
}

async function readNamedFile(option: string, path: string, files: FileAccess): Promise<string> {
  return readFile(await resolvePath(files, path), 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw explainFileError(error, 'read', path);
    throw wrongOption(`"${option}" names the file ${path}, which this worker does not have.`);
  });
}

function wrongOption(message: string): StrandlineError {
  return new StrandlineError('KAFKA_WRONG_OPTION', message, { fatal: true });
}
