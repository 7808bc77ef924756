/** An expression once it has been read. */

export const ARITHMETIC = ['+', '-', '*', '/', '%', '**'] as const;
export const ORDERINGS = ['<', '<=', '>', '>='] as const;

/** Plain JSON, as plans hold it. `text` is the node's own part of the expression, for messages. */
export type Tree = { text: string } &
  /** A number that is to be exact where `value` is rounded has its `digits` too, as in `12.5`. */
  (
    | { type: 'literal'; value: string | number | boolean | null; digits?: string }
    /** `isMember` if it is written as in `user.id`, which is null where a bare field would be missing. */
    | { type: 'field'; name: string; isMember?: true }
    | { type: 'arithmetic'; operator: (typeof ARITHMETIC)[number]; operands: [Tree, Tree] }
    | { type: 'order'; operator: (typeof ORDERINGS)[number]; operands: [Tree, Tree] }
    | { type: 'equal' | 'unequal' | 'member' | '&&' | '||' | '??'; operands: [Tree, Tree] }
    | { type: 'not' | 'minus' | 'plus'; operands: [Tree] }
    | { type: 'choice'; operands: [test: Tree, yes: Tree, no: Tree] }
    | { type: 'template' | 'list'; operands: Tree[] }
    | { type: 'call'; name: string; operands: Tree[] }
  );
