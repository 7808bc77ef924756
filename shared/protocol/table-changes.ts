/** What some changes of an updating stream add up to. A table is the same thing: all changes since it was empty. */

/**
 * Where the stream has a key, a row goes by its key's JSON, and a change is the row that the key now has, or null for
 * none. Otherwise a row goes by its own JSON, and a change is how many more of it there are, which holds in any order.
 */
export type Change = string | null | number;

/** What an entry of a `Map` and its strings cost besides their text. */
const ENTRY_OVERHEAD_BYTES = 96;
const PAGE_LENGTH_TARGET = 2 ** 20;
const TAB = 0x09;
const LF = 0x0a;
const OPEN_BRACE = 0x7b;

export class TableChanges {
  /** About the memory that it takes. */
  bytes = 0;
  readonly #byId = new Map<string, Change>();

  get byId(): ReadonlyMap<string, Change> {
    return this.#byId;
  }

  add(id: string, change: Change): void {
    const before = this.#byId.get(id);
    const after = combine(before, change);
    if (after === 0) return this.remove(id);
    this.#byId.set(id, after);
    this.bytes += sizeOf(id, after) - sizeOf(id, before);
  }

  remove(id: string): void {
    this.bytes -= sizeOf(id, this.#byId.get(id));
    this.#byId.delete(id);
  }

  /** This form is stored: a line for each change, with a tab after the id. JSON holds neither a tab nor a line break. */
  encode(): Uint8Array[] {
    const pages: Uint8Array[] = [];
    let text = '';
    for (const [id, change] of this.#byId) {
      text += `${id}\t${change ?? ''}\n`;
      if (text.length < PAGE_LENGTH_TARGET) continue;
      pages.push(Buffer.from(text));
      text = '';
    }
    return text === '' ? pages : [...pages, Buffer.from(text)];
  }
}

export function combine(before: Change | undefined, change: Change): Change {
  return typeof change === 'number' && typeof before === 'number' ? before + change : change;
}

/** Each string is decoded on its own, as a slice of a longer one would keep all of that alive. */
export function* decodeChanges(pages: readonly Uint8Array[]): Generator<[id: string, change: Change]> {
  for (const page of pages) {
    const bytes = Buffer.from(page.buffer, page.byteOffset, page.length);
    for (let start = 0, end; (end = bytes.indexOf(LF, start)) >= 0; start = end + 1) {
      const tab = bytes.indexOf(TAB, start);
      const text = bytes.toString('utf8', tab + 1, end);
      const change = bytes[tab + 1] === OPEN_BRACE ? text : text === '' ? null : Number(text);
      yield [bytes.toString('utf8', start, tab), change];
    }
  }
}

function sizeOf(id: string, change: Change | undefined): number {
  if (change === undefined) return 0;
  return ENTRY_OVERHEAD_BYTES + id.length + (typeof change === 'string' ? change.length : 0);
}
