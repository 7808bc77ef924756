/** What S3 storage does about a server in trouble: a stand-in on loopback, with made-up keys. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { S3Storage } from './s3-storage.js';

const OBJECT = Buffer.from('0123456789');
const LISTING = '<ListBucketResult><Contents><Key>a/b</Key></Contents></ListBucketResult>';
const TRIES_MAX = 4;

const refuse = (status: number, code: string) => (response) =>
  response.writeHead(status).end(`<Error><Code>${code}</Code><Message>Not now.</Message></Error>`);
const slowDown = refuse(503, 'SlowDown');
const cut = (response) => response.writeHead(200, { 'content-length': 100 }).write('<L', () => response.destroy());

/** Answers with each trouble in turn, and after that as if all were well. */
async function openWith(...troubles) {
  let isOpen = false;
  const server = createServer(async (request, response) => {
    await once(request.resume(), 'end');
    if (!isOpen) return request.method === 'PUT' ? refuse(412, 'PreconditionFailed')(response) : response.end();
    if (troubles.length > 0) return troubles.shift()(response);
    response.end(request.method !== 'GET' ? '' : request.url.includes('list-type') ? LISTING : OBJECT);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  vi.stubEnv('AWS_ENDPOINT_URL_S3', `http://127.0.0.1:${server.address().port}`);
  vi.stubEnv('AWS_ACCESS_KEY_ID', 'made-up');
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'made-up');
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  // So that every try here is ours.
  vi.stubEnv('AWS_MAX_ATTEMPTS', '1');
  onTestFinished(() => {
    server.close().closeAllConnections();
    vi.unstubAllEnvs();
  });
  const storage = await S3Storage.open('s3://state', { triesMax: TRIES_MAX, waitFirstMs: 1, waitMaxMs: 2 });
  isOpen = true;
  return { storage, troubles };
}

test.each([
  ['a read', (storage) => storage.read('a/b'), OBJECT],
  ['a range', (storage) => storage.read('a/b', { start: 2, end: 5 }), OBJECT.subarray(2, 5)],
  ['a listing', (storage) => storage.list('a'), ['a/b']],
])('%s that is cut in mid-body is tried again', async (_, ask, expected) => {
  const { storage } = await openWith(cut, slowDown, cut);
  expect(await ask(storage)).toEqual(expected);
});

test.each([
  ['a write', (storage) => storage.create('a/b', OBJECT), true],
  ['a removal', (storage) => storage.remove('a/b'), undefined],
])('%s waits for a busy server', async (_, ask, expected) => {
  const badGateway = (response) => response.writeHead(502).end('<html><hr>Bad Gateway</html>');
  const { storage, troubles } = await openWith(slowDown, refuse(409, 'ConditionalRequestConflict'), badGateway);
  expect([await ask(storage), troubles]).toEqual([expected, []]);
});

test.each([
  [slowDown, 'the server still answered 503 SlowDown after 4 tries'],
  [cut, 'its answer still broke off after 4 tries'],
])('patience has an end, and the error says what was wrong', async (trouble, reason) => {
  const { storage, troubles } = await openWith(...Array(TRIES_MAX + 1).fill(trouble));
  await expect(storage.read('a/b')).rejects.toMatchObject({
    code: 'STORAGE_FAILED',
    message: expect.stringContaining(`Cannot read s3://state: ${reason}`),
  });
  expect(troubles).toHaveLength(1);
});

test('a refusal is not tried again', async () => {
  const { storage } = await openWith(refuse(403, 'AccessDenied'));
  await expect(storage.read('a/b')).rejects.toMatchObject({ code: 'STORAGE_DENIED' });
});
