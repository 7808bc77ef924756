/** Runs a TypeScript job's bundle in this thread. The coordinator never does. */
import { Console } from 'node:console';
import { SourceMap, type SourceMapping, type SourceMapPayload } from 'node:module';
import { messageOf, StrandlineError } from '../errors.js';
import { BUILD, type BuiltJob } from './code.js';
import { withoutKeyFunctions } from './key-nodes.js';

const BUNDLE_URL = 'strandline-job.js';
const MAP_COMMENT = '\n//# sourceMappingURL=data:application/json;base64,';
const FRAME = /^\s+at (?:async )?(?:.*?\()?(.+):(\d+):(\d+)\)?$/gm;

/** In a bundle's source map, the files of this package start so. */
export const SDK_NAMESPACE = 'strandline';

/** The innermost place in the user's own files that an error's stack names, as `job.ts:12:5`. */
export type Locate = (error: unknown) => string | undefined;

export interface LoadedJob {
  job: BuiltJob;
  locate: Locate;
}

/** Undefined if the value is not what `job()` returns. */
export function buildJob(value: unknown): BuiltJob | undefined {
  const built = (value as { [BUILD]?: () => BuiltJob } | null | undefined)?.[BUILD]?.();
  return built && withoutKeyFunctions(built);
}

export async function runBundle(bundle: string): Promise<LoadedJob> {
  const mapAt = bundle.lastIndexOf(MAP_COMMENT);
  const code = mapAt < 0 ? bundle : bundle.slice(0, mapAt);
  const locate = mapAt < 0 ? () => undefined : bundleLocator(bundle.slice(mapAt + MAP_COMMENT.length));
  // Standard output is for results.
  globalThis.console = new Console(process.stderr);
  try {
    const source = Buffer.from(`${code}\n//# sourceURL=${BUNDLE_URL}`).toString('base64');
    const exported = (await import(`data:text/javascript;base64,${source}`)) as { default?: { default?: unknown } };
    // A CommonJS file's `exports.default` is one level down.
    const job = buildJob(exported.default) ?? buildJob(exported.default?.default);
    if (!job) throw new Error('The file exports no job. Write: export default job(name, (flow) => { … }).');
    return { job, locate };
  } catch (error) {
    const place = locate(error);
    const message = messageOf(error).replace(/data:text\/javascript\S*/g, 'the bundle');
    throw new StrandlineError('JOB_CODE_FAILED', place ? `${place}: ${message}` : message, { fatal: true });
  }
}

/** `placeOf` is asked about each frame of a stack, innermost first. */
export function stackLocator(placeOf: (file: string, line: number, column: number) => string | undefined): Locate {
  return (error) => {
    const stack = (error as { stack?: unknown } | null | undefined)?.stack;
    for (const [, file, line, column] of typeof stack === 'string' ? stack.matchAll(FRAME) : []) {
      const place = placeOf(file!, Number(line), Number(column));
      if (place !== undefined && !place.includes('node_modules')) return place;
    }
    return undefined;
  };
}

function bundleLocator(encodedMap: string): Locate {
  let map: SourceMap | undefined;
  return stackLocator((file, line, column) => {
    if (file !== BUNDLE_URL) return undefined;
    map ??= new SourceMap(JSON.parse(Buffer.from(encodedMap, 'base64').toString()) as SourceMapPayload);
    const {
      originalSource,
      originalLine = 0,
      originalColumn = 0,
    }: Partial<SourceMapping> = map.findEntry(line - 1, column - 1);
    if (originalSource === undefined || originalSource.startsWith(`${SDK_NAMESPACE}:`)) return undefined;
    return `${originalSource}:${originalLine + 1}:${originalColumn + 1}`;
  });
}
