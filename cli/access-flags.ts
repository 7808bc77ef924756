/** Reads and checks the flags for tokens and TLS. */
import { createSecureContext } from 'node:tls';
import { isLoopback, type Access } from '../shared/access/access.js';
import { messageOf } from '../shared/errors.js';
import { UsageError } from './exit.js';
import { readNamedFile } from './named-file.js';

export interface ClientAccessFlags {
  token?: string | undefined;
  tokenFile?: string;
  tlsCa?: string;
  tlsServerName?: string;
}

export interface ServerAccessFlags extends ClientAccessFlags {
  host: string;
  metricsToken?: string;
  metricsTokenFile?: string;
  tlsCert?: string;
  tlsKey?: string;
}

export function clientAccess(flags: ClientAccessFlags): Access {
  return {
    token: readToken('--token', flags.token, flags.tokenFile),
    ca: flags.tlsCa === undefined ? undefined : readNamedFile(flags.tlsCa, 'certificate authority'),
    serverName: flags.tlsServerName,
  };
}

export function serverAccess(flags: ServerAccessFlags): Access {
  const access = {
    ...clientAccess(flags),
    metricsToken: readToken('--metrics-token', flags.metricsToken, flags.metricsTokenFile),
    tls: readCertificate(flags),
  };
  if (access.token === undefined && !isLoopback(flags.host)) {
    throw new UsageError(
      `Others could reach --host ${flags.host}, so it needs a token. ` +
        'Give every process the same STRANDLINE_TOKEN or --token-file, made with `openssl rand -hex 32`.',
    );
  }
  if (access.token !== undefined && access.token === access.metricsToken) {
    throw new UsageError('The metrics token must differ from the token, or its holders could run jobs.');
  }
  return access;
}

function readToken(flagName: string, given: string | undefined, file: string | undefined): string | undefined {
  const token = given ?? (file === undefined ? undefined : readNamedFile(file, 'token file').trim());
  if (token === undefined || /^[!-~]+$/.test(token)) return token;
  throw new UsageError(`${given === undefined ? file : flagName} must hold a token: printable ASCII with no spaces.`);
}

function readCertificate({ tlsCert, tlsKey }: ServerAccessFlags): Access['tls'] {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined)
    throw new UsageError('Give both --tls-cert and --tls-key, or neither.');
  const tls = { cert: readNamedFile(tlsCert, 'certificate'), key: readNamedFile(tlsKey, 'key') };
  try {
    createSecureContext(tls);
  } catch (error) {
    throw new UsageError(`${tlsCert} and ${tlsKey} are not a PEM certificate and its key (${messageOf(error)}).`);
  }
  return tls;
}
