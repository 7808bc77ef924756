/** The page's one way to the coordinator. It carries the token, and notices when the coordinator is gone. */
import type { Problem } from '../../shared/api/problem.js';
import type { ResultRow } from '../../shared/api/requests.js';

export type Connection = 'connected' | 'gone' | 'needs-token' | 'wrong-token';

/** Kept for this tab alone, and never in an address. */
const TOKEN_KEY = 'strandline-token';

/** A frozen coordinator accepts connections and answers none. Only reads have a limit: a savepoint may take long. */
const READ_TIMEOUT_MS = 5000;

export class Refusal extends Error {
  readonly status: number;
  readonly errors: NonNullable<Problem['errors']>;

  constructor({ status, detail, errors = [] }: Problem) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

let onConnection: (connection: Connection) => void = () => {};

export function watchConnection(listener: typeof onConnection): void {
  onConnection = listener;
}

export function setToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
}

export function jobPath(id: string, ...rest: string[]): string {
  return ['jobs', id, ...rest].map(encodeURIComponent).join('/');
}

/** Text is sent as it is, anything else as JSON. */
async function request(method: string, path: string, body?: unknown): Promise<string> {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const isText = typeof body === 'string';
  const headers = {
    ...(token !== null && { authorization: `Bearer ${token}` }),
    ...(body !== undefined && { 'content-type': isText ? 'text/plain' : 'application/json' }),
  };
  let response: Response;
  let text: string;
  try {
    response = await fetch(`v1/${path}`, {
      method,
      headers,
      body: isText ? body : JSON.stringify(body),
      signal: method === 'GET' ? AbortSignal.timeout(READ_TIMEOUT_MS) : null,
      // So that a lesson's job can still be cancelled as its tab closes.
      keepalive: method !== 'GET' && body === undefined,
    });
    text = await response.text();
    // Anything but a problem document comes from a proxy in front of the coordinator.
    if (!response.ok && !response.headers.get('content-type')?.includes('problem+json')) throw new Error(text);
  } catch (cause) {
    onConnection('gone');
    throw new Error('The coordinator does not answer.', { cause });
  }
  if (response.status !== 401) onConnection('connected');
  else onConnection(token === null ? 'needs-token' : 'wrong-token');
  if (!response.ok) throw new Refusal(JSON.parse(text) as Problem);
  return text;
}

export async function call<T = unknown>(method: string, path: string, body?: unknown): Promise<T> {
  const text = await request(method, path, body);
  return (text === '' ? undefined : JSON.parse(text)) as T;
}

async function readLines<T>(path: string): Promise<T[]> {
  return (await request('GET', path))
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line) as T);
}

export function latestResults(job: string, sink: string, count: number): Promise<ResultRow[]> {
  return readLines(`${jobPath(job, 'sinks', sink, 'records')}?last=${count}`);
}

export function firstOfTable(job: string, sink: string, count: number): Promise<unknown[]> {
  return readLines(`${jobPath(job, 'sinks', sink, 'table')}?limit=${count}`);
}
