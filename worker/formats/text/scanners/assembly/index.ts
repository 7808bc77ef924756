/** The engine's hottest loops, in AssemblyScript. `npm run build:scanners` compiles them into `../compiled.ts`. */
export { nextLineAt } from './block';
export { scanCsv } from './csv';
export { scanJson } from './json';
