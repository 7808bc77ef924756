/**
 * The records that a step keeps, as bytes in pages, each known by a small id. An object for each would take ten times
 * the memory, and all of the collector's time. The step chains the ids by key, and retains the keys.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Batch } from '../../../shared/batch/batch.js';
import type { KeptFields } from '../../../shared/job/node.js';
import { hashKey } from '../../../shared/key-groups.js';
import { grownInts, IdPool, IntList, NONE } from '../lists.js';
import { CellReader } from './cell-reader.js';
import { isPlainRecord } from './cell-writer.js';
import { copyWords, PackedRows } from './packed-rows.js';
import { RowEncoder } from './row-encoder.js';
import { Shapes, type Spelling } from './shapes.js';

/** A page is about as large as all before it, so that a small store is small. */
const PAGE_WORDS_MIN = 256;
const PAGE_WORDS_MAX = 1 << 16;
/** A place in each of the three arrays by id. */
const ROW_BYTES = 12;

interface Page {
  readonly words: Int32Array;
  readonly reader: CellReader;
  used: number;
  /** Of those, the words of rows that are still kept. */
  live: number;
}

export class RowStore {
  readonly #fields: KeptFields;
  readonly #shapes = new Shapes();
  readonly #encoder: RowEncoder;
  readonly #ids = new IdPool();
  readonly #released = new IntList();
  readonly #pageIds = new IdPool();
  readonly #pages: (Page | undefined)[] = [];
  /** The page that takes new rows. */
  #open = NONE;
  #usedWords = 0;
  #liveWords = 0;
  /** By shape: a hash of each of its names. */
  readonly #nameHashes: number[][] = [];
  // By id. A free id has no page.
  #pageOf: Int32Array = new Int32Array(0);
  #starts: Int32Array = new Int32Array(0);
  #lengths: Int32Array = new Int32Array(0);

  /** Usually `keptFieldsOf` the step's side. */
  constructor(fields: KeptFields) {
    this.#fields = fields;
    this.#encoder = new RowEncoder(fields, this.#shapes);
  }

  get count(): number {
    return this.#ids.used - this.#released.length;
  }

  /** Every id is below this. */
  get idBound(): number {
    return this.#ids.bound;
  }

  get bytes(): number {
    return this.count === 0 ? 0 : 4 * this.#usedWords + ROW_BYTES * this.#ids.used;
  }

  /** Undefined if its rows may differ in that. */
  get onlySpelling(): Spelling | undefined {
    return this.#shapes.onlySpelling;
  }

  /** Names the batch whose rows `add` takes. */
  read(batch: Batch): void {
    this.#encoder.read(batch);
  }

  /** Copies a row of the present batch, and returns its id. */
  add(row: number): number {
    const length = this.#encoder.encode(row);
    return this.#place(this.#ids.take(), this.#encoder.writer.words, 0, length);
  }

  /** The row can still be read until the next `sweep`, so it may be waiting in the step's output. */
  release(id: number): void {
    this.#released.push(id);
  }

  /** Frees the rows that have been released. Call it when the output has been taken. */
  sweep(): void {
    for (const id of this.#released.view()) {
      this.#vacate(id);
      this.#ids.give(id);
    }
    this.#released.length = 0;
    if (this.#usedWords > 2 * this.#liveWords + PAGE_WORDS_MAX) this.#compact();
  }

  /** A copy of the rows, for `Entries.records` or a batch. `NONE` gives an absent row. */
  pack(ids: Int32Array): PackedRows {
    const offsets = new Int32Array(ids.length + 1);
    for (let i = 0; i < ids.length; i++) offsets[i + 1] = offsets[i]! + (ids[i] === NONE ? 0 : this.#lengths[ids[i]!]!);
    const words = new Int32Array(offsets[ids.length]!);
    for (let i = 0; i < ids.length; i++) {
      const id = ids[i]!;
      if (id !== NONE) copyWords(this.#pageAt(id).words, this.#starts[id]!, words, offsets[i]!, this.#lengths[id]!);
    }
    return new PackedRows(words, offsets, this.#shapes.list);
  }

  /** Adds saved rows, and returns their ids. Fields that the job no longer reads are left out. */
  load(rows: PackedRows): Int32Array {
    const own: number[] = [];
    for (const shape of rows.usedShapes()) {
      const { names, spelling } = rows.shapes[shape]!;
      const number = this.#shapes.numberOf(this.#fields === 'all' ? names : this.#fields, spelling);
      if (isDeepStrictEqual(this.#shapes.list[number]!.names, names)) own[shape] = number;
    }
    return Int32Array.from({ length: rows.length }, (_, row) => this.#loadRow(rows, row, own[rows.shapeAt(row)]));
  }

  /** The slow way, for a few. */
  recordOf(id: number): unknown {
    return this.pack(Int32Array.of(id)).record(0);
  }

  spellingOf(id: number): Spelling {
    return this.#shapes.list[this.#shapeOf(id)]!.spelling;
  }

  /** The same for rows that `areEqual`. It takes a look at every byte, so keep it if it is needed again. */
  hashOf(id: number): number {
    const shape = this.#shapeOf(id);
    const { names } = this.#shapes.list[shape]!;
    const { reader } = this.#pageAt(id);
    let cell = 4 * (this.#starts[id]! + 1);
    if (!names) return reader.hashWhole(cell);
    const nameHashes = (this.#nameHashes[shape] ??= names.map(hashKey));
    let hash = 0;
    for (let field = 0; field < nameHashes.length; field++, cell = reader.after(cell)) {
      if (!reader.isNull(cell)) hash = (hash + reader.hash(cell, nameHashes[field]!)) | 0;
    }
    return hash;
  }

  /** As a deletion equals the row that it takes back: the order of fields does not count, nor does missing or null. */
  areEqual(one: number, other: number): boolean {
    if (this.#areSameWords(one, other)) return true;
    return isDeepStrictEqual(withoutNulls(this.recordOf(one)), withoutNulls(this.recordOf(other)));
  }

  #areSameWords(one: number, other: number): boolean {
    const length = this.#lengths[one]!;
    if (length !== this.#lengths[other]) return false;
    const [first, second] = [this.#pageAt(one).words, this.#pageAt(other).words];
    let word = 0;
    while (word < length && first[this.#starts[one]! + word] === second[this.#starts[other]! + word]) word++;
    return word === length;
  }

  #loadRow(rows: PackedRows, row: number, shape: number | undefined): number {
    if (rows.shapeAt(row) === NONE) return NONE;
    const id = this.#ids.take();
    if (shape === undefined) {
      const length = this.#encoder.encodeRecord(rows.record(row), rows.shapes[rows.shapeAt(row)]!.spelling);
      return this.#place(id, this.#encoder.writer.words, 0, length);
    }
    this.#place(id, rows.words, rows.offsets[row]!, rows.offsets[row + 1]! - rows.offsets[row]!);
    this.#pageAt(id).words[this.#starts[id]!] = shape;
    return id;
  }

  #pageAt(id: number): Page {
    return this.#pages[this.#pageOf[id]!]!;
  }

  #shapeOf(id: number): number {
    return this.#pageAt(id).words[this.#starts[id]!]!;
  }

  #place(id: number, words: Int32Array, start: number, length: number): number {
    let page = this.#open === NONE ? undefined : this.#pages[this.#open];
    if (!page || page.used + length > page.words.length) page = this.#openPage(length);
    if (id >= this.#pageOf.length) {
      this.#pageOf = grownInts(this.#pageOf, id + 1, NONE);
      this.#starts = grownInts(this.#starts, id + 1);
      this.#lengths = grownInts(this.#lengths, id + 1);
    }
    copyWords(words, start, page.words, page.used, length);
    this.#pageOf[id] = this.#open;
    this.#starts[id] = page.used;
    this.#lengths[id] = length;
    page.used += length;
    page.live += length;
    this.#usedWords += length;
    this.#liveWords += length;
    return id;
  }

  #openPage(needed: number): Page {
    const words = new Int32Array(Math.max(needed, PAGE_WORDS_MIN, Math.min(this.#usedWords, PAGE_WORDS_MAX)));
    this.#closePage();
    this.#open = this.#pageIds.take();
    return (this.#pages[this.#open] = { words, reader: new CellReader(words), used: 0, live: 0 });
  }

  /** Rows mostly go in the order in which they came, and then their pages go whole. */
  #vacate(id: number): void {
    const number = this.#pageOf[id]!;
    const page = this.#pages[number]!;
    this.#pageOf[id] = NONE;
    this.#liveWords -= this.#lengths[id]!;
    if ((page.live -= this.#lengths[id]!) > 0) return;
    this.#usedWords -= page.used;
    page.used = 0;
    if (number !== this.#open) this.#dropPage(number);
  }

  #closePage(): void {
    if (this.#open !== NONE && this.#pages[this.#open]!.live === 0) this.#dropPage(this.#open);
    this.#open = NONE;
  }

  #dropPage(number: number): void {
    this.#pages[number] = undefined;
    this.#pageIds.give(number);
  }

  /** Moves the rows out of the pages that are a third empty or more. */
  #compact(): void {
    const sparse = new Set(this.#pages.filter((page) => page && 3 * page.live <= 2 * page.used));
    this.#closePage();
    for (let id = 0; id < this.#ids.bound; id++) {
      if (this.#pageOf[id] === NONE || !sparse.has(this.#pageAt(id))) continue;
      const { words } = this.#pageAt(id);
      this.#vacate(id);
      this.#place(id, words, this.#starts[id]!, this.#lengths[id]!);
    }
  }
}

function withoutNulls(record: unknown): unknown {
  if (!isPlainRecord(record)) return record;
  return new Map(Object.entries(record).filter(([, value]) => value !== null && value !== undefined));
}
