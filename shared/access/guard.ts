/**
 * Decides who may talk to a coordinator or a worker. Every request and WebSocket upgrade passes it before its body is
 * read. Invariant: a path needs the token unless it is listed here, so a new route is closed by default.
 */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isLoopback, type Access } from './access.js';

export interface Refusal {
  status: 401 | 403;
  code: string;
  detail: string;
}

/** Health, readiness, and the web page's own files, which hold nothing of the cluster and ask for the token. */
const OPEN_PATH = /^\/(healthz|readyz|ui\/[\w-][\w.-]*)?$/;

export function refusalOf(request: Pick<IncomingMessage, 'url' | 'headers'>, access: Access): Refusal | undefined {
  const { origin, host = '', authorization = '' } = request.headers;
  if (origin !== undefined && !isSameOrigin(origin, host)) {
    return { status: 403, code: 'FOREIGN_ORIGIN', detail: 'A web page from another site may not use this cluster.' };
  }
  // A page whose own name has been pointed at 127.0.0.1 has our origin, but not our name.
  if (access.token === undefined && !isLoopback(host.replace(/:\d+$/, ''))) {
    const detail = 'With no token set, this cluster answers only as localhost. Start it with --token for other names.';
    return { status: 403, code: 'FOREIGN_HOST', detail };
  }

  const [path = ''] = (request.url ?? '').split('?');
  const tokens = [access.token, path === '/metrics' ? access.metricsToken : undefined].filter(
    (each) => each !== undefined,
  );
  if (tokens.length === 0 || OPEN_PATH.test(path)) return undefined;
  const shown = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
  if (shown === undefined) {
    const detail = 'This cluster needs its token. Send "Authorization: Bearer <token>", or set STRANDLINE_TOKEN.';
    return { status: 401, code: 'TOKEN_MISSING', detail };
  }
  if (tokens.some((token) => isSameText(token, shown))) return undefined;
  return {
    status: 401,
    code: 'TOKEN_WRONG',
    detail: 'The token is wrong. Use the one that the cluster was started with.',
  };
}

function isSameOrigin(origin: string, host: string): boolean {
  return URL.canParse(origin) && new URL(origin).host === host.toLowerCase();
}

/** In constant time. Comparing digests hides the length too. */
function isSameText(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}
