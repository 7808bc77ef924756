/** Finds where a second object starts on a line, as in `{…}{…}`, which Firehose and `cat` leave behind. */
import { BACKSLASH, CLOSE_BRACE, CR, LF, OPEN_BRACE, QUOTE, SPACE, TAB } from '../bytes.js';

/** Looks through one line, which may come in pieces. */
export class GlueFinder {
  #depth = 0;
  #hasClosed = false;
  #inString = false;
  #isEscaped = false;

  /** The offset of the second object in this piece; `none` if the line has none; undefined if more bytes must tell. */
  find(bytes: Uint8Array): number | 'none' | undefined {
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at]!;
      if (byte === LF || byte === CR) return 'none';
      if (this.#inString) {
        this.#inString = this.#isEscaped || byte !== QUOTE;
        this.#isEscaped = !this.#isEscaped && byte === BACKSLASH;
      } else if (byte === OPEN_BRACE) {
        if (this.#hasClosed) return at;
        this.#depth++;
      } else if (this.#depth > 0) {
        this.#inString = byte === QUOTE;
        this.#hasClosed = byte === CLOSE_BRACE && --this.#depth === 0;
      } else if (this.#hasClosed && byte !== SPACE && byte !== TAB) {
        return 'none';
      }
    }
    return undefined;
  }
}
