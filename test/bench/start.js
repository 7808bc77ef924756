// Bundles the benchmarks, since Node 20 cannot run TypeScript, and starts them.
import { build } from 'esbuild';

await build({
  entryPoints: ['test/bench/main.ts', 'test/bench/loop.ts'],
  // As deep below the root as the sources are, so that paths relative to a module hold.
  outdir: '.cache/bench',
  bundle: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // As the engine is built.
  minifySyntax: true,
  logLevel: 'warning',
});
await import(new URL('../../.cache/bench/main.js', import.meta.url));
