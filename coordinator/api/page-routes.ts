/** The web page's files. They hold no data: the page gets all of that from the API, with the user's token. */
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { FastifyInstance } from 'fastify';

const FILES = [
  { url: '/', name: 'index.html', type: 'text/html' },
  { url: '/ui/main.js', name: 'main.js', type: 'text/javascript' },
  { url: '/ui/style.css', name: 'style.css', type: 'text/css' },
  { url: '/ui/icon.svg', name: 'icon.svg', type: 'image/svg+xml' },
];

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-cache',
};

export function addPageRoutes(app: FastifyInstance): void {
  for (const { url, name, type } of FILES) {
    app.get(url, async (_request, reply) => {
      // By the package's name, as this code lies at different depths in the sources and in the bundle.
      const root = dirname(createRequire(import.meta.url).resolve('strandline/package.json'));
      const bytes = await readFile(join(root, 'dist', 'ui', name));
      return reply.headers(HEADERS).type(`${type}; charset=utf-8`).send(bytes);
    });
  }
}
