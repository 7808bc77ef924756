// Prints worker/formats/text/scanners/compiled.ts. That file is committed, so that building and testing need no compiler.
import asc from 'assemblyscript/asc';
import binaryen from 'assemblyscript/binaryen';

/** Room for all of memory-map.ts. It never grows: V8 slows every typed array once one buffer has been replaced. */
const PAGES = '8';
/** Every helper is small, and a call costs more than its body. */
const ALWAYS_INLINED_SIZE = 400;

function inlineHelpers(module) {
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setFlexibleInlineMaxSize(ALWAYS_INLINED_SIZE);
  binaryen.setAlwaysInlineMaxSize(ALWAYS_INLINED_SIZE);
  binaryen.setAllowInliningFunctionsWithLoops(true);
  module.optimize();
}

let binary;
const { error, stderr } = await asc.main(
  [
    'worker/formats/text/scanners/assembly/index.ts',
    ...['--outFile', 'scanners.wasm', '-O3', '--converge', '--runtime', 'stub', '--noAssert', '--use', 'abort='],
    ...['--initialMemory', PAGES, '--maximumMemory', PAGES],
  ],
  {
    writeFile: (_name, contents) => void (binary = contents),
    transforms: [{ afterCompile: inlineHelpers }],
  },
);
if (error) throw new Error(`The scanners do not compile:\n${stderr.toString()}`);

const lines = Buffer.from(binary)
  .toString('base64')
  .replace(/.{116}/g, '$&\n');
console.log('/** Made from `assembly/` by `npm run build:scanners`. */');
console.log(`export const SCANNERS_BASE64 = \`\n${lines}\`;`);
