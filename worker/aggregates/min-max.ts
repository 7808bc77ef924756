/** `min` and `max`: of numbers and ISO times, or of text where the argument is declared as text. */
import { valueAt, valueColumn } from '../../shared/batch/column.js';
import type { Tree } from '../../shared/expression/syntax.js';
import { typeOf } from '../../shared/expression/type-of.js';
import { compareTexts, textOrNull } from '../../shared/expression/values.js';
import { isDeclaredText } from '../../shared/types/field-type.js';
import { UNKNOWN_SCHEMA } from '../../shared/types/schema.js';
import type { Aggregate, AggregateFactory } from './aggregate.js';
import {
  breakTie,
  type Comparables,
  type Compared,
  comparedColumn,
  toComparables,
  withoutInfiniteWinners,
} from './comparables.js';
import { Extremes } from './extremes.js';
import type { Input, Inputs } from './inputs.js';
import type { Multiset } from './multiset.js';
import { ObjectAccumulator } from './object-accumulator.js';
import { sortedValues } from './sorted-values.js';

export const createMin: AggregateFactory = ({ of }, inputs, { retracts }) => extreme(-1, of!, inputs, retracts);
export const createMax: AggregateFactory = ({ of }, inputs, { retracts }) => extreme(1, of!, inputs, retracts);

/** That of the winner in a comparison. */
type Side = -1 | 1;

function extreme(side: Side, of: Tree, inputs: Inputs, retracts: boolean): Aggregate {
  const values = inputs.values(of);
  if (isDeclaredText(typeOf(of, UNKNOWN_SCHEMA))) return (retracts ? retractingOfTexts : ofTexts)(side, values);
  const name = `comparables of ${JSON.stringify(of)}`;
  const comparables = inputs.derive(name, () => toComparables(values(), of.text));
  const input = inputs.derive(`${name} for ${side}`, () => withoutInfiniteWinners(comparables(), side, of.text));
  if (retracts) return retracting(side, input);
  const extremes = new Extremes(side, input);
  return { accumulators: [extremes], results: (cells) => extremes.read(cells) };
}

/** As it is stored. */
type Held = number | { double: number; text: string };

function retracting(side: Side, input: Input<Comparables>): Aggregate {
  const sorted = sortedValues(compareHeld, () => {
    const { values, texts } = input();
    return (row): Held | null => {
      // Adding zero turns -0 into 0, which it equals.
      const double = values[row]! + 0;
      const text = texts?.[row];
      return text !== undefined ? { double, text } : Number.isNaN(double) ? null : double;
    };
  });
  const valueOf = (held: Held | null): Compared => (typeof held === 'number' ? held : (held?.text ?? null));
  return {
    accumulators: [sorted],
    results: (cells) => comparedColumn(sorted.map(cells, (all) => valueOf(endOf(all, side)))),
  };
}

function compareHeld(left: Held, right: Held): number {
  if (typeof left === 'number' && typeof right === 'number') return left - right;
  const [one, other] = [left, right].map((held) =>
    typeof held === 'number' ? { double: held, text: undefined } : held,
  );
  return one!.double - other!.double || breakTie(one!.double, one!.text, other!.text);
}

function ofTexts(side: Side, input: Input): Aggregate {
  const better = (kept: string | undefined, text: string): string =>
    kept === undefined || compareTexts(text, kept) === side ? text : kept;
  const best = new ObjectAccumulator<string, string | number | null>({
    kind: 'compact',
    adder() {
      const textAt = textReader(input);
      return (kept, row) => {
        const text = textAt(row);
        return text === null ? kept : better(kept, text);
      };
    },
    merge: better,
    bytes: (text) => 24 + text.length,
    // Format 1 has a number here, or null.
    stored: { save: (text) => text, load: (saved) => (saved === null ? undefined : String(saved)) },
  });
  return { accumulators: [best], results: (cells) => valueColumn(best.map(cells, (text) => text ?? null)) };
}

function retractingOfTexts(side: Side, input: Input): Aggregate {
  const sorted = sortedValues(compareTexts, () => textReader(input));
  return { accumulators: [sorted], results: (cells) => valueColumn(sorted.map(cells, (all) => endOf(all, side))) };
}

function textReader(input: Input): (row: number) => string | null {
  const column = input();
  return (row) => textOrNull(valueAt(column, row));
}

function endOf<T>(all: Multiset<T> | undefined, side: Side): T | null {
  return all ? all.at(side < 0 ? 0 : all.size - 1) : null;
}
