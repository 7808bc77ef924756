/**
 * Requests to one coordinator. It uses `node:http` because `fetch` takes no certificate authority, and gives up on a
 * followed stream that has been quiet for five minutes.
 */
import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { connectionOptions } from '../../shared/access/access.js';
import type { Problem } from '../../shared/api/problem.js';
import { messageOf, StrandlineError } from '../../shared/errors.js';
import { ApiError, ConnectionError } from './api-error.js';

export interface ClientOptions {
  /** The coordinator's address. Default: `http://127.0.0.1:7420`. */
  url?: string | undefined;
  /** The cluster's token, if it has one. */
  token?: string | undefined;
  /** For `https`: the authority that signed the coordinator's certificate, as PEM, if the system does not trust it. */
  ca?: string | undefined;
  /** For `https`: the name that the certificate must hold, if not the one in `url`. */
  serverName?: string | undefined;
}

export interface Request {
  method?: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** The parts after `/v1/`, each of which is escaped. */
  path: string[];
  query?: Record<string, string | number | boolean | undefined>;
  headers?: Record<string, string>;
  /** Text and bytes go as they are, anything else as JSON. */
  body?: unknown;
  /** The answer takes as long as some work does, so silence is no fault. */
  slow?: boolean;
  signal?: AbortSignal | undefined;
}

const DEFAULT_URL = 'http://127.0.0.1:7420';
const SILENCE_MAX_MS = 30_000;

export class Transport {
  readonly #base: URL;
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    const url = options.url ?? DEFAULT_URL;
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      throw new StrandlineError('BAD_URL', `"${url}" is not a coordinator's address. Write it like ${DEFAULT_URL}.`);
    }
    this.#base = new URL(url.endsWith('/') ? url : `${url}/`);
    this.#options = options;
  }

  async json<T>(request: Request): Promise<T> {
    const text = await this.#text(await this.#send(request), request);
    return (text === '' ? undefined : this.#parse(text)) as T;
  }

  /** An NDJSON answer, read no faster than the caller takes it. */
  async *lines<T>(request: Request): AsyncGenerator<T> {
    let rest = '';
    for await (const chunk of this.#chunks(await this.#send(request), request)) {
      const lines = (rest + chunk).split('\n');
      rest = lines.pop()!;
      for (const line of lines) if (line !== '') yield this.#parse(line) as T;
    }
  }

  async #send(request: Request): Promise<IncomingMessage> {
    const { method = 'GET', path, query = {}, body, signal } = request;
    const connection = connectionOptions(this.#options);
    const url = new URL(`v1/${path.map(encodeURIComponent).join('/')}`, this.#base);
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`);
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    const headers = {
      ...connection.headers,
      ...(body !== undefined && { 'content-type': isRaw ? 'text/plain' : 'application/json' }),
      ...request.headers,
    };

    const outgoing = (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, {
      ...connection,
      method,
      headers,
      signal,
    });
    if (!request.slow) outgoing.setTimeout(SILENCE_MAX_MS, () => outgoing.destroy(new Error('it does not answer')));
    // A refusal may come before the body is all sent. Any other fault shows below, or on the answer's stream.
    outgoing.on('error', () => {}).end(isRaw ? body : JSON.stringify(body));
    const [response] = (await once(outgoing, 'response').catch((error: unknown) => {
      throw this.#lost(error, request, 'Cannot reach');
    })) as [IncomingMessage];

    if (response.statusCode! < 300) return response;
    throw this.#refusal(response, await this.#text(response, request));
  }

  async *#chunks(response: IncomingMessage, request: Request): AsyncGenerator<string> {
    try {
      yield* response.setEncoding('utf8') as AsyncIterable<string>;
    } catch (error) {
      throw this.#lost(error, request, 'Lost the connection to');
    }
  }

  async #text(response: IncomingMessage, request: Request): Promise<string> {
    let text = '';
    for await (const chunk of this.#chunks(response, request)) text += chunk;
    return text;
  }

  #parse(text: string): unknown {
    try {
      return JSON.parse(text);
    } catch {
      throw this.#foreign(200);
    }
  }

  #refusal({ statusCode, headers }: IncomingMessage, text: string): ApiError {
    if (!headers['content-type']?.startsWith('application/problem+json')) return this.#foreign(statusCode!);
    const retryAfter = headers['retry-after'];
    return new ApiError(this.#parse(text) as Problem, retryAfter === undefined ? undefined : Number(retryAfter) * 1000);
  }

  #foreign(status: number): ApiError {
    const detail = `${this.#base.origin} answered (${status}), but not as a Strandline coordinator does. Check the address.`;
    return new ApiError({ status, code: 'NOT_A_COORDINATOR', detail });
  }

  #lost(error: unknown, { signal }: Request, what: string): unknown {
    if (signal?.aborted) return signal.reason;
    const isHungUpOn = what === 'Cannot reach' && (error as NodeJS.ErrnoException).code === 'ECONNRESET';
    const hint = isHungUpOn && this.#base.protocol === 'http:' ? ' If it speaks TLS, use https://.' : '';
    return new ConnectionError(`${what} the coordinator at ${this.#base.origin}: ${causeOf(error)}.${hint}`, error);
  }
}

function causeOf(error: unknown): string {
  const { code = '' } = error as NodeJS.ErrnoException;
  if (code === 'ECONNREFUSED') return 'nothing listens there. Start it, or check the address';
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return 'no host has that name';
  if (code === 'ECONNRESET') return 'it closed the connection';
  if (code === 'EPROTO') return 'it does not speak TLS. Use http://';
  if (/CERT|SIGNATURE/.test(code)) return `its certificate is not trusted (${messageOf(error)})`;
  return messageOf(error);
}
