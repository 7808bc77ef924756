/** An `unnest` step. */
import { type Element, isEvent } from './stream.js';

export interface UnnestStep {
  field: string;
  as?: string;
  position?: string;
  keepEmpty: boolean;
}

export function runUnnest({ field, as = field, position, keepEmpty }: UnnestStep, input: readonly Element[]) {
  return input.flatMap((element) => {
    if (!isEvent(element)) return [element];
    const { [field]: list, ...others } = element.record;
    const places = (list ?? []).map((item, index) => [item, index + 1]);
    return (places.length === 0 && keepEmpty ? [[null, null]] : places).map(([item, place]) => ({
      ...element,
      record: { ...others, [as]: item, ...(position && { [position]: place }) },
    }));
  });
}
