// Bundles the programs into dist/, side by side. A few large modules start much faster than many small ones.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

/** Each is about a hundred small modules that most commands load, so they go into the bundle too. */
const inlined = ['yaml', 'zod'];
const inPage = ['preact', 'uplot'];
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

const external = Object.keys(dependencies).filter((name) => !inlined.includes(name));

/** Importing CommonJS has Node parse it twice, and importing one of its own modules loads every lazy part of that. */
const requiredNotImported = {
  name: 'required-not-imported',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^(node:.*|commander|crc-32|fastify|pino|ws)$/ }, ({ path, kind }) =>
      kind === 'import-statement' ? { path, namespace: 'required' } : { path, external: true },
    );
    onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};

const forNode = {
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  external,
  // The build of yaml for Node is CommonJS, which cannot be bundled into modules.
  alias: { yaml: './node_modules/yaml/browser/index.js' },
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // This writes constants into the hot loops. A bundle would otherwise keep them in variables.
  minifySyntax: true,
  sourcemap: true,
  logLevel: 'warning',
};

rmSync('dist/chunks', { recursive: true, force: true });
await build({
  ...forNode,
  entryPoints: {
    strandline: 'cli/main.ts',
    'job-thread': 'worker/host/thread-main.ts',
    'build-thread': 'cli/code/build-thread.ts',
    'local-worker': 'cli/local/worker-main.ts',
  },
  plugins: [requiredNotImported],
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
});
// Apart from the programs, since users' jobs bundle these again.
await build({ ...forNode, entryPoints: { index: 'sdk/index.ts', testing: 'sdk/testing.ts', client: 'sdk/client.ts' } });

await build({
  entryPoints: ['main.tsx', 'style.css', 'index.html', 'icon.svg'].map((file) => `coordinator/ui/${file}`),
  outdir: 'dist/ui',
  loader: { '.html': 'copy', '.svg': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome111', 'firefox113', 'safari16.4'],
  logLevel: 'warning',
});

// Editors complete job documents from this file. Node cannot import TypeScript, so its maker is bundled in memory.
const maker = await build({
  entryPoints: ['shared/job/json-schema.ts'],
  bundle: true,
  format: 'esm',
  platform: 'node',
  write: false,
});
const { jobJsonSchema } = await import(`data:text/javascript,${encodeURIComponent(maker.outputFiles[0].text)}`);
writeFileSync('dist/job.schema.json', `${JSON.stringify(jobJsonSchema(), null, 2)}\n`);

const licences = [...inlined, ...inPage].map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`)}`);
writeFileSync('dist/bundled-licences.txt', licences.join('\n\n'));
