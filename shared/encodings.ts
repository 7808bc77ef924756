/** Text encodings other than UTF-8. Most input needs none, and never loads the library. */
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';

let library: typeof Iconv | undefined;

export function loadIconv(): typeof Iconv {
  if (library) return library;
  const require = createRequire(import.meta.url);
  return (library = require('iconv-lite') as typeof Iconv);
}

export function namesUtf8(encoding: string | undefined): boolean {
  return /^utf-?8$/i.test(encoding ?? '');
}

/** What is wrong with a `format.encoding`, if anything. */
export function encodingProblem(encoding: string): string | undefined {
  const isKnown: boolean =
    namesUtf8(encoding) || (!/^(?:base64|hex)$/i.test(encoding) && loadIconv().encodingExists(encoding));
  return isKnown
    ? undefined
    : `"${encoding}" is not an encoding. Use a name such as utf-8, utf-16le, windows-1252 or shift_jis`;
}
