/** Tells the errors that pass from those that do not, and puts them in words for the job's owner. */
import { protocolErrors } from '@platformatic/kafka';
import { messageOf, StrandlineError } from '../../../shared/errors.js';

/** The first is the answer for a partition whose neighbour in the request failed. */
const RETRIABLE_TOO = ['OPERATION_NOT_ATTEMPTED', 'BROKER_NOT_AVAILABLE'];

const FIXES: Record<string, string> = {
  SASL_AUTHENTICATION_FAILED: 'the user name or password is wrong. Check "sasl".',
  UNSUPPORTED_SASL_MECHANISM: 'the broker does not offer this SASL mechanism. Check "sasl.mechanism".',
  ILLEGAL_SASL_STATE: 'this port of the broker does not use SASL. Leave "sasl" out, or check "brokers".',
  TOPIC_AUTHORIZATION_FAILED: 'this user has no right to the topic. Grant it Describe, and Read or Write.',
  TRANSACTIONAL_ID_AUTHORIZATION_FAILED:
    'this user may not use transactions. Grant it Write on the transactional ids that start with "transactionPrefix".',
  INVALID_TOPIC_EXCEPTION: 'no topic can have this name.',
  INVALID_TRANSACTION_TIMEOUT: 'the broker\'s transaction.max.timeout.ms is below "transactionTimeout". Change either.',
  MESSAGE_TOO_LARGE: "a message is larger than the topic's max.message.bytes. Raise that, or write fewer fields.",
  RECORD_LIST_TOO_LARGE: "a message is larger than the topic's segment.bytes. Raise that, or write fewer fields.",
  UNSUPPORTED_COMPRESSION_TYPE: 'the broker is too old for zstd. Use another codec.',
  INVALID_TIMESTAMP: 'the topic takes no timestamp so far from the present. Set "timestamp" to write-time.',
  INVALID_RECORD: 'the topic refuses the message. If it is compacted, set "key", to a field that is never null.',
};

/** The library nests its errors, in causes and in lists. Outermost first. */
function chainOf(error: unknown): (Error & { apiId?: string; code?: unknown })[] {
  if (!(error instanceof Error)) return [];
  const inner: unknown[] = error instanceof AggregateError ? error.errors : [error.cause];
  return [error, ...inner.flatMap(chainOf)];
}

/** What the broker answered, such as `NOT_LEADER_OR_FOLLOWER`. Empty if it did not answer. */
export function refusalsOf(error: unknown): string[] {
  return chainOf(error).flatMap((link) => link.apiId ?? []);
}

function isCertificateError(error: unknown): boolean {
  return chainOf(error).some(({ code }) => typeof code === 'string' && /CERT|SIGNATURE|^ERR_OSSL/.test(code));
}

export function canPass(error: unknown): boolean {
  if (error instanceof StrandlineError || isCertificateError(error)) return false;
  return refusalsOf(error).every((id) => protocolErrors[id]?.canRetry === true || RETRIABLE_TOO.includes(id));
}

export function reasonOf(error: unknown): string {
  const innermost = chainOf(error).at(-1);
  const reason = messageOf(innermost ?? error).replace(/\.?\s*$/, '');
  return innermost?.apiId ? `${reason} (${innermost.apiId})` : reason;
}

/** `doing` completes "Cannot …". */
export function explain(error: unknown, doing: string): StrandlineError {
  if (error instanceof StrandlineError) return error;
  const refusals = refusalsOf(error);
  const fix = isCertificateError(error)
    ? `TLS failed: ${reasonOf(error)}. Check "tls".`
    : refusals.map((id) => FIXES[id]).find(Boolean);
  if (fix) return new StrandlineError('KAFKA_REFUSED', `Cannot ${doing}: ${fix}`, { fatal: true, cause: error });
  const hint = refusals.length > 0 ? '' : ' Check "brokers", and that "tls" and "sasl" are what the broker expects.';
  return new StrandlineError('KAFKA_FAILED', `Cannot ${doing}: ${reasonOf(error)}.${hint}`, { cause: error });
}
