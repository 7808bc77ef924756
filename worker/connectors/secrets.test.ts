import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { createRedactor, readSecret, withSecretsRevealed } from './secrets.js';

afterEach(() => vi.unstubAllEnvs());

test('a secret comes from its variable, or else from its file', () => {
  const folder = mkdtempSync(join(tmpdir(), 'strandline-secrets-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'DB'), 'from the file\n');
  expect(readSecret('DB', folder)).toBe('from the file');
  vi.stubEnv('STRANDLINE_SECRET_DB', 'from the variable');
  expect(readSecret('DB', folder)).toBe('from the variable');
  expect(() => readSecret('OTHER', folder)).toThrow('set STRANDLINE_SECRET_OTHER on every worker');
  expect(() => readSecret('../DB', join(folder, 'inner'))).toThrow('a name has only');
});

test("references are revealed at any depth, and escaped in a URL's login", () => {
  vi.stubEnv('STRANDLINE_SECRET_A', 'p@ss/$&');
  const connector = {
    url: 'postgres://me:${secret:A}@db/x',
    brokers: ['${secret:A}'],
    sasl: { password: '${secret:A}' },
    port: 1,
  };
  expect(withSecretsRevealed({ connector }).connector).toEqual({
    url: 'postgres://me:p%40ss%2F%24%26@db/x',
    brokers: ['p@ss/$&'],
    sasl: { password: 'p@ss/$&' },
    port: 1,
  });
});

test('secrets and typed passwords are taken out of what is said', () => {
  vi.stubEnv('STRANDLINE_SECRET_HOST', 'inner.host');
  vi.stubEnv('STRANDLINE_SECRET_URL', 'postgres://me:first@db/x');
  const connectors = [
    { host: '${secret:HOST}' },
    { url: '${secret:URL}' },
    { url: 'postgres://me:sec%2Fond@db' },
    { sasl: { password: 'third' } },
  ];
  const redact = createRedactor({ nodes: connectors.map((connector) => ({ connector })) });
  expect(redact({ said: ['inner.host:1, innerXhost', new Error('first, sec/ond, sec%2Fond, third')], n: 1 })).toEqual({
    said: ['${secret:HOST}:1, innerXhost', '[hidden], [hidden], [hidden], [hidden]'],
    n: 1,
  });
});
