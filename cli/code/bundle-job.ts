/** Makes one JavaScript module of a job's file and all that it imports. */
import { readFile } from 'node:fs/promises';
import { basename, dirname, posix, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build, type BuildFailure, type Message, type Plugin } from 'esbuild';
import { SDK_NAMESPACE } from '../../shared/job/bundle.js';
import { JobError, type JobProblem } from '../../shared/job/job-error.js';

/** CommonJS packages load Node's own modules with `require`, which an ES module lacks. */
const BANNER = `import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(process.cwd() + '/');`;

/** `dist` is the folder of this package's own modules. */
export async function bundleJob(path: string, dist: URL): Promise<string> {
  const file = resolve(path);
  const folder = dirname(file);
  const places = {
    __dirname: folder,
    __filename: file,
    'import.meta.dirname': folder,
    'import.meta.filename': file,
    'import.meta.url': pathToFileURL(file).href,
  };
  try {
    const { outputFiles } = await build({
      entryPoints: [`./${basename(file)}`],
      absWorkingDir: folder,
      bundle: true,
      write: false,
      format: 'esm',
      platform: 'node',
      target: 'node20',
      sourcemap: 'inline',
      sourcesContent: false,
      banner: { js: BANNER },
      define: Object.fromEntries(Object.entries(places).map(([name, value]) => [name, JSON.stringify(value)])),
      plugins: [ownSdk(dist)],
      logLevel: 'silent',
    });
    return outputFiles[0]!.text;
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    throw errors ? new JobError(errors.map(toProblem)) : error;
  }
}

/** `strandline` is always this very program's, installed beside the job or not. */
function ownSdk(dist: URL): Plugin {
  return {
    name: SDK_NAMESPACE,
    setup(plugin) {
      plugin.onResolve({ filter: /^strandline(\/client)?$/ }, ({ path }) => ({
        path: path === 'strandline' ? 'index.js' : 'client.js',
        namespace: SDK_NAMESPACE,
      }));
      plugin.onResolve({ filter: /^\./, namespace: SDK_NAMESPACE }, ({ path, importer }) => ({
        path: posix.join(posix.dirname(importer), path),
        namespace: SDK_NAMESPACE,
      }));
      plugin.onLoad({ filter: /./, namespace: SDK_NAMESPACE }, async ({ path }) => {
        const code = await readFile(new URL(path, dist), 'utf8');
        return { contents: code.replace(/^\/\/# sourceMappingURL=.*/m, ''), resolveDir: fileURLToPath(dist) };
      });
    },
  };
}

function toProblem({ text, location }: Message): JobProblem {
  const fix = /^Could not resolve "[^.]/.test(text) ? ". Install it in the job's folder, or one above it" : '';
  return {
    path: location ? `${location.file}:${location.line}:${location.column + 1}` : '',
    message: `${text}${fix}.`,
  };
}
