/** Logs in to a broker. The mechanisms are the library's, and the requests that carry them are in the broker's versions. */
import { type API, type Connection, saslOAuthBearer, saslPlain, saslScramSha } from '@platformatic/kafka';
import { StrandlineError } from '../../../shared/errors.js';
import type { KafkaSasl } from '../../../shared/job/connectors/kafka.js';
import type { Request } from './wire.js';

/** Returns how long the login lasts. */
export type LogIn = (
  connection: Connection,
  apiOf: <Ask, Reply>(request: Request<Ask, Reply>) => API<[Ask], Reply>,
) => Promise<number>;

type Authenticated = Awaited<ReturnType<typeof saslPlain.authenticate>>;

const handshake: Request<string, void> = {
  name: 'SaslHandshake',
  key: 17,
  versions: [1, 1],
  flexibleFrom: Infinity,
  write: (out, mechanism) => out.string(mechanism),
  read: (reply) => void reply.expectNoError(),
};

const authenticate: Request<Buffer, Authenticated> = {
  name: 'SaslAuthenticate',
  key: 36,
  versions: [0, 2],
  flexibleFrom: 2,
  write: (out, bytes) => out.bytes(bytes),
  read: (reply, version) => ({
    errorCode: 0,
    errorMessage: reply.expectNoError().string(),
    authBytes: reply.bytes(),
    sessionLifetimeMs: version >= 1 ? reply.int64() : 0n,
  }),
};

/** `token` is asked for each login under `oauthbearer`. */
export function logInWith(sasl: KafkaSasl, token: () => Promise<string>): LogIn {
  const { mechanism, username = '', password = '', extensions = {} } = sasl;
  const prove = async (api: API<[Buffer], Authenticated>, connection: Connection): Promise<Authenticated> => {
    switch (mechanism) {
      case 'plain':
        return saslPlain.authenticate(api, connection, username, password);
      case 'scram-sha-256':
        return saslScramSha.authenticate(api, connection, 'SHA-256', username, password);
      case 'scram-sha-512':
        return saslScramSha.authenticate(api, connection, 'SHA-512', username, password);
      case 'oauthbearer':
        return unlessTokenRefused(await saslOAuthBearer.authenticate(api, connection, await token(), extensions));
    }
  };
  return async (connection, apiOf) => {
    await apiOf(handshake).async(connection, mechanism.toUpperCase());
    const { sessionLifetimeMs } = await prove(apiOf(authenticate), connection);
    return Number(sessionLifetimeMs) || Infinity;
  };
}

/** This mechanism refuses with a challenge, not with an error. */
function unlessTokenRefused(reply: Authenticated): Authenticated {
  if (reply.authBytes.length === 0) return reply;
  const message = `Kafka refuses the token (${reply.authBytes.toString('utf8', 0, 200)}). It may have expired, or be meant for another audience or scope. Check "sasl".`;
  throw new StrandlineError('KAFKA_REFUSED', message, { fatal: true });
}
