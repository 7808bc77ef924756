/**
 * Storage in an S3 bucket. Objects are write-once because each put says `If-None-Match: *`.
 * The endpoint, region and credentials come from the usual `AWS_*` variables and files.
 */
import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { S3, S3ServiceException } from '@aws-sdk/client-s3';
import { messageOf, StrandlineError } from '../errors.js';
import { codeOf } from '../file-system.js';
import { type ByteRange, checkKey, type Content, joined, type Storage } from './storage.js';

const PROBE_KEY = 'write-once-probe';
const TIMEOUTS = { connectionTimeout: 5000, socketTimeout: 30_000 };
/**
 * The client tries a request three times in quick succession, and only until its answer begins. That is too little for
 * a server that is busy, since S3 takes a while to scale up, and nothing for a body that is cut. So we try those again.
 */
const PATIENCE = { triesMax: 10, waitFirstMs: 100, waitMaxMs: 8000 };
/** Besides every 5xx. S3 answers 409 to a put that meets another on the same key, and asks for a retry. */
const BUSY = [409, 429];
const NOT_IMPLEMENTED = 501;
const KEY_TAKEN = 412;
const RANGE_BEYOND_END = 416;

// The warning is about later versions than package.json allows, and would break up the JSON logs.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

export class S3Storage implements Storage {
  readonly #location: string;
  readonly #bucket: string;
  readonly #prefix: string;
  readonly #s3: S3;
  readonly #patience: typeof PATIENCE;

  private constructor(location: string, patience: typeof PATIENCE) {
    const [bucket = '', ...folders] = location.slice('s3://'.length).split('/');
    if (!/^[\w.-]+$/.test(bucket)) {
      throw new StrandlineError('STORAGE_UNKNOWN', 'Write an S3 location as s3://bucket or s3://bucket/folder.', {
        fatal: true,
      });
    }
    const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3, AWS_REGION } = process.env;
    const isOwnServer = Boolean(AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL);
    this.#location = location;
    this.#patience = patience;
    this.#bucket = bucket;
    this.#prefix = folders.map((folder) => folder && `${folder}/`).join('');
    this.#s3 = new S3({
      requestHandler: TIMEOUTS,
      // Objects carry a checksum of their own, and not every server takes Amazon's.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      ...(isOwnServer && { forcePathStyle: true, region: AWS_REGION ?? 'us-east-1' }),
    });
  }

  /** Refuses a server that overwrites, on which two coordinators could both believe that they lead. */
  static async open(location: string, patience = PATIENCE): Promise<S3Storage> {
    const storage = new S3Storage(location, patience);
    const probe = (): Promise<boolean> => storage.create(PROBE_KEY, new Uint8Array());
    if ((await probe()) && (await probe())) {
      throw new StrandlineError(
        'STORAGE_UNSAFE',
        `The server of ${location} ignores If-None-Match, which Strandline needs to lose nothing. Use one that has conditional writes.`,
        { fatal: true },
      );
    }
    return storage;
  }

  /**
   * A stream is gathered first, so that its put can be signed and repeated. Those who write streams limit their size,
   * and an upload in parts would leave parts behind after a crash, where no listing of objects finds them.
   */
  async create(key: string, content: Content): Promise<boolean> {
    const bytes = content instanceof Uint8Array ? content : await joined(content);
    const object = this.#objectAt(key);
    const write = randomUUID();
    return this.#request('write to', async () => {
      try {
        await this.#s3.putObject({ ...object, Body: bytes, IfNoneMatch: '*', Metadata: { write } });
        return true;
      } catch (error) {
        if (statusOf(error) !== KEY_TAKEN) throw error;
        // A put whose answer was lost is repeated, and may then find the key taken by its own first try.
        return (await this.#s3.headObject(object)).Metadata?.write === write;
      }
    });
  }

  read(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    // HTTP has no empty range.
    const Range = range && `bytes=${range.start}-${Math.max(range.start, range.end - 1)}`;
    return this.#request('read', async () => {
      try {
        const { Body, ContentRange } = await this.#s3.getObject({ ...this.#objectAt(key), Range });
        const bytes = await joined(Body as Readable);
        if (!range) return bytes;
        // A server is free to answer with the whole object.
        return ContentRange ? bytes.subarray(0, range.end - range.start) : bytes.subarray(range.start, range.end);
      } catch (error) {
        if (statusOf(error) === RANGE_BEYOND_END) return new Uint8Array();
        if (error instanceof S3ServiceException && error.name === 'NoSuchKey') return undefined;
        throw error;
      }
    });
  }

  async list(folder: string): Promise<string[]> {
    const { Bucket, Key } = this.#objectAt(folder);
    const keys: string[] = [];
    let ContinuationToken: string | undefined;
    do {
      const query = { Bucket, Prefix: `${Key}/`, ContinuationToken };
      const { Contents = [], NextContinuationToken } = await this.#request('read', () => this.#s3.listObjectsV2(query));
      keys.push(...Contents.map((object) => object.Key!.slice(this.#prefix.length)));
      ContinuationToken = NextContinuationToken;
    } while (ContinuationToken);
    return keys.sort();
  }

  async remove(key: string): Promise<void> {
    await this.#request('write to', () => this.#s3.deleteObject(this.#objectAt(key)));
  }

  #objectAt(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: this.#prefix + checkKey(key) };
  }

  /** The waits add up to about half a minute. They vary, so that workers that were refused together come back apart. */
  async #patiently<T>(action: () => Promise<T>): Promise<T> {
    const { triesMax, waitFirstMs, waitMaxMs } = this.#patience;
    for (let tries = 1; ; tries++) {
      try {
        return await action();
      } catch (error) {
        if (tries === triesMax || !(brokeOff(error) || isBusy(error))) throw error;
        await sleep(Math.min(waitFirstMs * 2 ** (tries - 1), waitMaxMs) * (0.75 + Math.random() / 2));
      }
    }
  }

  /** `action` may be run several times. */
  async #request<T>(verb: string, action: () => Promise<T>): Promise<T> {
    try {
      return await this.#patiently(action);
    } catch (cause) {
      const failed = (code: string, reason: string): StrandlineError =>
        new StrandlineError(code, `Cannot ${verb} ${this.#location}: ${reason}`, { cause });
      const name = cause instanceof Error ? cause.name : '';
      if (name === 'NoSuchBucket') throw failed('STORAGE_FAILED', 'there is no such bucket. Create it first.');
      if (name === 'CredentialsProviderError') {
        throw failed('STORAGE_DENIED', 'found no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.');
      }
      if (statusOf(cause) === 403) {
        throw failed('STORAGE_DENIED', `${name}. The credentials must allow get, put, delete and list there.`);
      }
      const tried = `after ${this.#patience.triesMax} tries`;
      if (brokeOff(cause)) throw failed('STORAGE_FAILED', `its answer still broke off ${tried}.`);
      if (isBusy(cause)) {
        const answer = `${statusOf(cause)} ${name}`;
        throw failed(
          'STORAGE_FAILED',
          `the server still answered ${answer} ${tried}. If it is overloaded, checkpoint less often.`,
        );
      }
      throw failed('STORAGE_FAILED', messageOf(cause) || name);
    }
  }
}

/** Of the client's timeouts, only that of a body comes without its count of attempts. */
function brokeOff(error: unknown): boolean {
  const bodyStalled = error instanceof Error && error.name === 'TimeoutError' && !('$metadata' in error);
  return bodyStalled || codeOf(error) === 'ECONNRESET';
}

function isBusy(error: unknown): boolean {
  const status = statusOf(error) ?? 0;
  return BUSY.includes(status) || (status >= 500 && status !== NOT_IMPLEMENTED);
}

function statusOf(error: unknown): number | undefined {
  // A proxy's page in place of S3's XML gives an error of another class, which has the status too.
  return (error as Partial<S3ServiceException> | undefined)?.$metadata?.httpStatusCode;
}
