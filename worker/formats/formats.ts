/** The table of formats. Each is loaded on first use, since some have heavy libraries. */
import { assert } from '../../shared/assert.js';
import { DEFAULT_FORMAT, type FORMATS, type FormatSpec, type FormatType } from '../../shared/job/formats/formats.js';
import type { Format, FormatWith } from '../contracts/format.js';

/** The methods that a format's `reads` and `writes` promise. */
type MethodsOf<Type extends FormatType> =
  | `read${Capitalize<(typeof FORMATS)[Type]['reads'][number]>}`
  | `write${Capitalize<(typeof FORMATS)[Type]['writes'][number]>}`;

type Create<Spec, Made> = (spec: Spec) => Made | Promise<Made>;

const loaders: { [Type in FormatType]: () => Promise<Create<FormatSpec<Type>, FormatWith<MethodsOf<Type>>>> } = {
  csv: async () => (await import('./text/text-format.js')).createTextFormat,

  json: async () => (await import('./text/text-format.js')).createTextFormat,

  text: async () => (await import('./text/text-format.js')).createTextFormat,
};

/** Even of a module that is loaded, `import()` takes a turn of the event loop. */
const loaded = new Map<FormatType, Create<FormatSpec, Format>>();

export async function loadFormat(spec: FormatSpec = DEFAULT_FORMAT): Promise<Format> {
  if (!loaded.has(spec.type)) loaded.set(spec.type, (await loaders[spec.type]()) as Create<FormatSpec, Format>);
  return loaded.get(spec.type)!(spec);
}

/** For a connector with one way to read or write, which validation has made sure of. */
export async function loadFormatWith<Method extends keyof Format>(
  method: Method,
  spec: FormatSpec | undefined,
): Promise<FormatWith<Method>> {
  const format = await loadFormat(spec);
  assert(format[method], `the format lacks ${method}`);
  return format as FormatWith<Method>;
}
