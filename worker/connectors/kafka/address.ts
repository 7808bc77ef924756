/** From a job's `brokers`, `tls` and `sasl` to what the client library takes. */
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import type { Broker, ConnectionOptions, SASLOptions } from '@platformatic/kafka';
import { messageOf, StrandlineError } from '../../../shared/errors.js';
import { type KafkaSourceSpec, parseBrokers } from '../../../shared/job/connectors/kafka.js';
import type { FileAccess } from '../../contracts/context.js';
import { explainFileError, resolvePath } from '../file/paths.js';

type Spec = Pick<KafkaSourceSpec, 'brokers' | 'tls' | 'sasl'>;

export interface KafkaAddress {
  brokers: Broker[];
  optionsFor(broker: Broker): ConnectionOptions;
}

export async function kafkaAddress(spec: Spec, files: FileAccess): Promise<KafkaAddress> {
  const brokers = parseBrokers(spec.brokers.join());
  if (!brokers) throw wrongOption('The secret in "brokers" must be one or more of host:port, with commas between.');
  const sasl = spec.sasl && { ...spec.sasl, mechanism: spec.sasl.mechanism.toUpperCase() as SASLOptions['mechanism'] };
  if (!spec.tls) return { brokers, optionsFor: () => ({ sasl }) };

  const { serverName, ...pems } = spec.tls;
  const [ca, cert, key] = await Promise.all([pems.ca, pems.cert, pems.key].map((pem) => readPem(pem, files)));
  try {
    const secureContext = createSecureContext({ ca, cert, key });
    // Hosted clusters find the broker by the name that the client announces, which may not be an address.
    const nameOf = ({ host }: Broker): string | undefined => serverName ?? (isIP(host) ? undefined : host);
    return { brokers, optionsFor: (broker) => ({ sasl, tls: { secureContext, servername: nameOf(broker) } }) };
  } catch (error) {
    throw wrongOption(
      `"tls.cert" and "tls.key" must be a certificate and its unencrypted key, in PEM: ${messageOf(error)}`,
    );
  }
}

async function readPem(textOrPath: string | undefined, files: FileAccess): Promise<string | undefined> {
  if (textOrPath === undefined || textOrPath.includes('-----BEGIN')) return textOrPath;
  return readFile(await resolvePath(files, textOrPath), 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw explainFileError(error, 'read', textOrPath);
    throw wrongOption(`"tls" names the file ${textOrPath}, which this worker does not have.`);
  });
}

function wrongOption(message: string): StrandlineError {
  return new StrandlineError('KAFKA_WRONG_OPTION', message, { fatal: true });
}
