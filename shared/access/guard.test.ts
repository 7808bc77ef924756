import { describe, expect, test } from 'vitest';
import { refusalOf } from './guard.js';

const codeOf = (access, url, headers = {}) =>
  refusalOf({ url, headers: { host: '127.0.0.1:7420', ...headers } }, access)?.code;
const bearer = (token) => ({ authorization: `Bearer ${token}` });

describe('with tokens', () => {
  const access = { token: 'full', metricsToken: 'read' };

  test.each(['/healthz', '/readyz?verbose', '/', '/ui/page.js'])('%s is open', (url) => {
    expect(codeOf(access, url)).toBeUndefined();
  });

  test.each([
    '/v1/jobs',
    '/v1/openapi.json',
    '/metrics',
    '/ui/../v1/jobs',
    '/ui/..',
    '/v1/jobs?/healthz',
    '//',
    '/new',
  ])('%s needs the token', (url) => {
    expect(codeOf(access, url)).toBe('TOKEN_MISSING');
    expect(codeOf(access, url, bearer('ful'))).toBe('TOKEN_WRONG');
    expect(codeOf(access, url, bearer('full'))).toBeUndefined();
  });

  test('the metrics token opens /metrics alone', () => {
    expect(codeOf(access, '/metrics', bearer('read'))).toBeUndefined();
    expect(codeOf(access, '/v1/jobs', bearer('read'))).toBe('TOKEN_WRONG');
  });

  test('any name will do, but no foreign origin', () => {
    const named = { ...bearer('full'), host: 'streams.example' };
    expect(codeOf(access, '/v1/jobs', { ...named, origin: 'https://streams.example' })).toBeUndefined();
    expect(codeOf(access, '/v1/jobs', { ...named, origin: 'https://other.example' })).toBe('FOREIGN_ORIGIN');
  });
});

describe('with no token', () => {
  test.each(['localhost:7420', 'LOCALHOST', '127.0.0.1:1', '[::1]:7420'])('the host %s is ours', (host) => {
    expect(codeOf({}, '/v1/jobs', { host })).toBeUndefined();
  });

  test.each(['other.example:7420', '127.0.0.1.example', 'localhost.example', ''])(
    'the host "%s" is foreign',
    (host) => {
      expect(codeOf({}, '/v1/jobs', { host })).toBe('FOREIGN_HOST');
    },
  );

  test.each(['https://other.example', 'http://127.0.0.1:3000', 'null'])('the origin %s is foreign', (origin) => {
    expect(codeOf({}, '/v1/jobs', { origin })).toBe('FOREIGN_ORIGIN');
  });
});
