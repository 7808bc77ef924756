import { expect, test } from 'vitest';
import { outcome } from '../../test/support/expressions.js';
import { parseExpression } from './syntax.js';

const PARTS = ['protocol', 'userInfo', 'host', 'port', 'path', 'query', 'fragment'];

test.each([
  [
    'HTTPS://ada:p@ss@Shop.example:8443/a%20b/../c?q=1#top?x',
    {
      protocol: 'https',
      userInfo: 'ada:p@ss',
      host: 'Shop.example',
      port: '8443',
      path: '/a%20b/../c',
      query: 'q=1',
      fragment: 'top?x',
    },
  ],
  ['http://shop.example?to=a@b/c', { protocol: 'http', host: 'shop.example', path: '', query: 'to=a@b/c' }],
  ['http://[::1]:80/#a?b', { protocol: 'http', host: '[::1]', port: '80', path: '/', fragment: 'a?b' }],
  ['/go?to=http://shop.example/', { path: '/go', query: 'to=http://shop.example/' }],
  ['GET /a b? HTTP/1.1', { path: '/a b', query: '' }],
  ['CONNECT shop.example:443 HTTP/1.1', { host: 'shop.example', port: '443', path: '' }],
  ['//xmlrpc.php', { path: '//xmlrpc.php' }],
  ['mailto:ada@shop.example', { protocol: 'mailto', path: 'ada@shop.example' }],
  ['-', { path: '-' }],
  [null, {}],
])('the parts of %s', (url, expected) => {
  expect(PARTS.map((part) => outcome(`urlPart(url, "${part}")`, { url }))).toEqual(
    PARTS.map((part) => expected[part] ?? null),
  );
});

test.each([
  ['/s?aq=1&q=red+hat%21&q=2', 'red hat!'],
  ['GET /s?%71=caf%C3%A9 HTTP/2.0', 'café'],
  ['/s?q=100%', '100%'],
  ['/s?q', ''],
  ['/s?x=1#&q=1', null],
  ['/s', null],
])('the parameter q of %s', (url, expected) => {
  expect(outcome('urlParam(url, "q")', { url })).toBe(expected);
});

test('a misspelt part is refused', () => {
  expect(() => parseExpression('urlPart(url, "hostname")')).toThrow('Did you mean "host"?');
});
