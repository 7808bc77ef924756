/** What the scanners and their caller agree on. Both languages import it, so it holds only whole numbers. */

/** A format's own description of what to keep. Scanners have no static data, so all the memory is laid out here. */
export const PLAN_AT = 64;
export const PLAN_BYTES = 128 * 1024;

/** Whole lines. Scanners read eight bytes at a time, and so a little beyond them. */
export const INPUT_AT = PLAN_AT + PLAN_BYTES;
export const INPUT_BYTES = 64 * 1024;

/** By row: the position, a double; and where the line starts and ends. */
export const BLOCK_ROWS_MAX = 1024;
export const POSITIONS_AT = INPUT_AT + INPUT_BYTES + 64;
export const LINE_STARTS_AT = POSITIONS_AT + 8 * BLOCK_ROWS_MAX;
export const LINE_ENDS_AT = LINE_STARTS_AT + 4 * BLOCK_ROWS_MAX;

/** By cell. In a block with room for `n` rows, slot `s` of row `r` is cell `s * n + r`. */
export const BLOCK_CELLS_MAX = 16 * 1024;
export const NUMBERS_AT = LINE_ENDS_AT + 4 * BLOCK_ROWS_MAX;
export const STARTS_AT = NUMBERS_AT + 8 * BLOCK_CELLS_MAX;
export const ENDS_AT = STARTS_AT + 4 * BLOCK_CELLS_MAX;
export const KINDS_AT = ENDS_AT + 4 * BLOCK_CELLS_MAX;

/** By slot: the kinds of all its cells together. */
export const SLOT_KINDS_AT = KINDS_AT + BLOCK_CELLS_MAX;
export const MEMORY_BYTES = SLOT_KINDS_AT + BLOCK_CELLS_MAX;

/** In place of a slot, for a field that the job does not read. */
export const UNUSED = -1;

// What a cell holds. They are bits, so that they add up to all the kinds in a column.

export const MISSING = 1;
export const NULL = 2;
/** Up to 15 digits, and nothing else. */
export const WHOLE = 4;
/** As short, but with a sign or a decimal mark. */
export const DECIMAL = 8;
/** A JSON number that is too long, or has an exponent, and is still to be parsed. */
export const LONG_NUMBER = 16;
/** It stands in the bytes as it is. */
export const TEXT = 32;
/** Any other valid JSON value, still to be parsed. */
export const JSON_TEXT = 64;
/** A value from a line that was parsed whole. No scanner gives it. */
export const PARSED = 128;
