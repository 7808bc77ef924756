/** Writes what a scanner finds into the block that its caller reads. */
import {
  ENDS_AT,
  LINE_ENDS_AT,
  LINE_STARTS_AT,
  NUMBERS_AT,
  POSITIONS_AT,
  SLOT_KINDS_AT,
  STARTS_AT,
} from '../memory-map';
import { CR, LF } from './bytes';

/** As in a text column. */
const NULL_TEXT = -1;

/** After a scan: the first line that it did not take. */
export let nextLineAt = 0;

export function stopAt(at: i32): void {
  nextLineAt = at;
}

/** `shift` turns an address into an index of the caller's bytes. Returns where the next line starts. */
export function keepLine(row: i32, start: i32, end: i32, shift: i32, firstPosition: f64): i32 {
  store<f64>(row << 3, firstPosition + <f64>row, POSITIONS_AT);
  store<i32>(row << 2, start + shift, LINE_STARTS_AT);
  store<i32>(row << 2, end + shift, LINE_ENDS_AT);
  return load<u16>(end) === (CR | (LF << 8)) ? end + 2 : end + 1;
}

export function keepText(cell: i32, start: i32, end: i32): void {
  store<i32>(cell << 2, start, STARTS_AT);
  store<i32>(cell << 2, end, ENDS_AT);
}

export function keepNumber(cell: i32, value: f64): void {
  store<f64>(cell << 3, value, NUMBERS_AT);
}

export function keepNull(cell: i32): void {
  keepText(cell, NULL_TEXT, NULL_TEXT);
  keepNumber(cell, NaN);
}

export function noteKind(slot: i32, kind: i32): void {
  store<u8>(slot, load<u8>(slot, SLOT_KINDS_AT) | kind, SLOT_KINDS_AT);
}
