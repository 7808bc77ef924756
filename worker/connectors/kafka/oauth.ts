/** Gets tokens for SASL's OAUTHBEARER from an OAuth 2 server, by the client credentials grant. */
import type { Clock } from '../../../shared/clock.js';
import { messageOf, StrandlineError } from '../../../shared/errors.js';
import type { KafkaSasl } from '../../../shared/job/connectors/kafka.js';

const ANSWER_TIMEOUT_MS = 10_000;
const ANSWER_BYTES_MAX = 1 << 20;
/** A login ends when its token does, so it should start with one that has time left. */
const TOKEN_SHARE_USED = 0.5;
const PASSING_STATUS = /^(408|429|5)/;

interface Answer {
  access_token?: unknown;
  expires_in?: unknown;
  error?: unknown;
}

/** The function tries once, unless it still has a token. */
export function tokensFrom(tokenUrl: string, sasl: KafkaSasl, clock: Clock): () => Promise<string> {
  let last = { token: '', usableUntilMs: -Infinity };
  return async () => {
    const nowMs = clock.monotonicMs();
    if (nowMs >= last.usableUntilMs) {
      const { token, lifetimeMs } = await askForToken(tokenUrl, sasl);
      last = { token, usableUntilMs: nowMs + TOKEN_SHARE_USED * lifetimeMs };
    }
    return last.token;
  };
}

async function askForToken(
  tokenUrl: string,
  { username = '', password = '', scope }: KafkaSasl,
): Promise<{ token: string; lifetimeMs: number }> {
  const login = Buffer.from(`${encodeURIComponent(username)}:${encodeURIComponent(password)}`).toString('base64');
  const response = await fetch(tokenUrl, {
    method: 'POST',
    headers: { authorization: `Basic ${login}`, accept: 'application/json' },
    body: new URLSearchParams({ grant_type: 'client_credentials', ...(scope !== undefined && { scope }) }),
    // The secret goes nowhere but where the job says.
    redirect: 'manual',
    signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS),
  }).catch((error: Error) => {
    throw new Error(`"sasl.tokenUrl" does not answer: ${messageOf(error.cause ?? error)}`);
  });
  const { access_token: token, expires_in: seconds, error } = await answerOf(response);
  if (response.ok && typeof token === 'string') return { token, lifetimeMs: 1000 * (Number(seconds) || 0) };

  const code = typeof error === 'string' && /^\w{1,40}$/.test(error) ? `, ${error}` : '';
  const said = `"sasl.tokenUrl" gave no token (status ${response.status}${code})`;
  if (PASSING_STATUS.test(String(response.status))) throw new Error(said);
  const message = `${said}. Check it, and that "username" and "password" are the client's id and secret.`;
  throw new StrandlineError('KAFKA_REFUSED', message, { fatal: true });
}

/** Empty unless it is a JSON object of a likely size. */
async function answerOf({ body }: Response): Promise<Answer> {
  const pieces: Uint8Array[] = [];
  let bytes = 0;
  for await (const piece of (body ?? []) as AsyncIterable<Uint8Array>) {
    bytes += piece.length;
    if (bytes > ANSWER_BYTES_MAX) return {};
    pieces.push(piece);
  }
  try {
    return { ...(JSON.parse(Buffer.concat(pieces).toString()) as Answer) };
  } catch {
    return {};
  }
}
