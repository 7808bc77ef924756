/**
 * The watermarks that travel inside a batch: `values[i]` takes effect after the first `rows[i]` records.
 * Invariant: `rows` never falls, and `values` strictly rises, also from one batch of a stream to the next.
 */
export interface Marks {
  readonly rows: readonly number[];
  readonly values: readonly number[];
}

export const NO_MARKS: Marks = { rows: [], values: [] };

/** The same watermarks, placed among the records that remain. `kept` is ascending. */
export function selectMarks(marks: Marks, kept: Uint32Array): Marks {
  if (marks.rows.length === 0) return marks;
  let before = 0;
  const rows = marks.rows.map((row) => {
    while (before < kept.length && kept[before]! < row) before++;
    return before;
  });
  return { rows, values: marks.values };
}
