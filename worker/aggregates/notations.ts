/**
 * Keys, and the results of `first`, `last` and `collect`, are values as they came, and text from a CSV file must go on
 * spelling numbers as that file does. Cells keep only the text, so a step notes the notations that each such field has
 * come in, once for each batch, and puts one back on its results.
 */
import type { Batch } from '../../shared/batch/batch.js';
import {
  type Column,
  type Notation,
  notationOf,
  type NumberColumn,
  numberColumn,
  valuesOf,
  withNotation,
} from '../../shared/batch/column.js';
import { quoted } from '../../shared/batch/rejection.js';
import { spelledNumber } from '../../shared/batch/spelled-number.js';
import { fieldsOf } from '../../shared/expression/syntax.js';
import type { AggregateSpec, AggregateType } from '../../shared/job/aggregates/kinds.js';
import type { Entries } from '../state/entries.js';
import type { KeyTable } from '../state/key-table.js';
import type { StateTable } from '../state/keyed-store.js';

export const NOTATIONS_TABLE = 'notations';

/** Their results are records' values as they came. */
export const VERBATIM: ReadonlySet<AggregateType> = new Set(['previous', 'first', 'last', 'collect']);

/** A set of them has a bit for each place here, and is stored. Results take the first of a set, which is the surest. */
const NOTATIONS = ['point', 'comma', 'likely point', 'likely comma', 'assumed point', undefined] as const;
const PLAIN = bitOf(undefined);
/** A function's value may be a cycle. */
const COMPARED_DEPTH_MAX = 4;

export interface VerbatimField {
  /** In the results. */
  readonly name: string;
  /** What it is made of: as the job wrote that, and the fields of the input in it. */
  readonly text: string;
  readonly sources: readonly string[];
}

export function verbatimFields(key: readonly string[], aggregates: readonly AggregateSpec[]): VerbatimField[] {
  return [
    ...key.map((name) => ({ name, text: name, sources: [name] })),
    ...aggregates
      .filter(({ type }) => VERBATIM.has(type))
      .map(({ name, of }) => ({ name, text: of!.text, sources: fieldsOf(of!) })),
  ];
}

export class Notations {
  readonly #fields: readonly VerbatimField[];
  /** By field: the set of those that it has come in. */
  readonly #seen: number[];

  constructor(fields: readonly VerbatimField[]) {
    this.#fields = fields;
    this.#seen = fields.map(() => 0);
  }

  /** Of records or of partial aggregates. */
  read(batch: Batch): void {
    this.#fields.forEach(({ sources }, at) => {
      this.#seen[at]! |= batch.weights ? firstSet(batch.columns.get(partialName(at))) : bitOf(givenIn(batch, sources));
    });
  }

  /** Partial aggregates, with a column for each field that has had a notation. */
  addedTo(partials: Batch): Batch {
    return this.#seen.reduce(
      (batch, seen, at) => (seen === PLAIN ? batch : batch.withColumn(partialName(at), repeated(seen, batch.length))),
      partials,
    );
  }

  /** It warns only of a result that some of the input would spell another number with. */
  putBack(results: Batch, warn: (sentence: string) => void): Batch {
    return this.#fields.reduce((batch, field, at) => {
      const column = batch.columns.get(field.name);
      if (column?.kind !== 'text' && column?.kind !== 'value') return batch;
      const [notation, ...others] = NOTATIONS.filter((each) => this.#seen[at]! & bitOf(each));
      if (others.some((other) => isMisread(valuesOf(column), notation, other, 0))) warn(mixedWarning(field));
      return notation ? batch.withColumn(field.name, withNotation(column, notation)) : batch;
    }, results);
  }

  /** An entry for one key of each key group, so that they go wherever it does, with a column for each field. */
  asTable(table: KeyTable, maxParallelism: number): StateTable {
    return {
      bytes: 0,
      rows: 0,
      save: (): Entries => {
        const keys = this.#fields.length > 0 ? table.oneOfEachGroup(maxParallelism) : new Int32Array(0);
        return { keys, columns: this.#seen.map((seen) => repeated(seen, keys.length)) };
      },
      load: ({ columns }) => {
        for (let at = 0; at < this.#seen.length; at++) this.#seen[at]! |= firstSet(columns[at]);
      },
    };
  }
}

function bitOf(notation: Notation | undefined): number {
  return 1 << NOTATIONS.indexOf(notation);
}

/** As an expression has it: that of the first of its fields with one. */
function givenIn(batch: Batch, fields: readonly string[]): Notation | undefined {
  // Only a column can carry one, and making a column out of objects would cost as much as the batch.
  if (![...batch.columns.values(), ...(batch.selected?.values() ?? [])].some(notationOf)) return undefined;
  return fields.map((field) => notationOf(batch.column(field))).find(Boolean);
}

function partialName(at: number): string {
  return `notations${at}`;
}

function repeated(set: number, length: number): Column {
  return numberColumn(new Float64Array(length).fill(set));
}

function firstSet(sets: Column | undefined): number {
  return sets ? ((sets as NumberColumn).values[0] ?? 0) : PLAIN;
}

/** Whether it holds text that spells a number in `other`, and not the same one in `taken`. */
function isMisread(value: unknown, taken: Notation | undefined, other: Notation | undefined, depth: number): boolean {
  if (typeof value === 'string') {
    const number = spelledNumber(value, other);
    return number !== undefined && number !== spelledNumber(value, taken);
  }
  if (typeof value !== 'object' || value === null || depth === COMPARED_DEPTH_MAX) return false;
  return Object.values(value).some((inner) => isMisread(inner, taken, other, depth + 1));
}

function mixedWarning({ name, text }: VerbatimField): string {
  return (
    `Its records spell numbers in more than one way, so where ${quoted(name)} is read as a number, it may be misread. ` +
    `If it is one, make it so in a map before this step, with number(${text}).`
  );
}
