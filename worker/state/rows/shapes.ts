/** What rows have in common, so that each need hold only its values: the names of their fields, and how they spell numbers. */
import type { Notation } from '../../../shared/batch/column.js';

/** Stored in checkpoints. */
export interface Shape {
  /** A row has a cell for each. Null if it has just one, which is the whole record. */
  readonly names: readonly string[] | null;
  readonly spelling: Spelling;
}

/** One notation for all fields, or the fields that have one, as after a join of two files. */
export type Spelling = Notation | null | readonly (readonly [field: string, Notation])[];

/** Records whose very names are data would make a shape each. Past this many, they hold their own names. */
const SHAPES_MAX = 1024;

export class Shapes {
  readonly list: Shape[] = [];
  readonly #numbers = new Map<string, number>();
  readonly #spellings = new Map<string, Spelling>();

  /** Undefined if there are several. */
  get onlySpelling(): Spelling | undefined {
    return this.#spellings.size > 1 ? undefined : (this.list[0]?.spelling ?? null);
  }

  /** Its place in the list. If there is no room for its names, that of the shape for whole records. */
  numberOf(names: Shape['names'], spelling: Spelling): number {
    const text = JSON.stringify([names, spelling]);
    const known = this.#numbers.get(text);
    if (known !== undefined) return known;
    if (names && this.list.length >= SHAPES_MAX) return this.numberOf(null, spelling);
    this.#numbers.set(text, this.list.length);
    return this.list.push({ names, spelling: this.#shared(spelling) }) - 1;
  }

  /** Equal spellings are one object, so that rows are quickly told apart. */
  #shared(spelling: Spelling): Spelling {
    const text = JSON.stringify(spelling);
    if (!this.#spellings.has(text)) this.#spellings.set(text, spelling);
    return this.#spellings.get(text)!;
  }
}

export function spellingOf(notations: readonly (readonly [string, Notation | undefined])[]): Spelling {
  const given = notations.filter((entry): entry is [string, Notation] => entry[1] !== undefined);
  return given.every(([, notation]) => notation === given[0]![1]) ? (given[0]?.[1] ?? null) : given;
}

/** Of a field, or of a path inside one. */
export function notationIn(spelling: Spelling, name: string): Notation | undefined {
  if (spelling === null || typeof spelling === 'string') return spelling ?? undefined;
  return spelling.find(([field]) => name === field || name.startsWith(`${field}.`))?.[1];
}
