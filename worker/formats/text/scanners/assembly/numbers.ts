/** Reads short, plain numbers such as `-12.5`, with the results of `scanNumber` in `shared/batch/numbers.ts`. */
import { DECIMAL, TEXT, WHOLE } from '../memory-map';
import { keepNumber } from './block';
import { byteAt, bytesBefore, eightTimes, MINUS, nonDigits, wordAt, ZERO } from './bytes';

/** So many digits always fit a double exactly, so one division gives the correctly rounded value. */
const EXACT_DIGITS_MAX = 15;

/** Keeps the number in its cell, and returns its kind: `TEXT` if it is none. It has at least one byte. */
export function readNumber(cell: i32, start: i32, end: i32, decimalMark: i32): i32 {
  const length = end - start;
  const first = wordAt(start);
  if (length <= 8) {
    if (bytesBefore(nonDigits(first)) < length) return readDecimal(cell, start, end, decimalMark);
    keepNumber(cell, <f64>valueOfDigits(first, length));
    return WHOLE;
  }
  const last = wordAt(end - 8);
  if (length > EXACT_DIGITS_MAX || (nonDigits(first) | nonDigits(last)) !== 0) {
    return readDecimal(cell, start, end, decimalMark);
  }
  keepNumber(cell, <f64>(valueOfDigits(first, length - 8) * 100_000_000 + valueOfDigits(last, 8)));
  return WHOLE;
}

/** Of a word's first digits. Neighbours are joined in three rounds: into twos, fours, and one of eight. */
function valueOfDigits(word: u64, count: i32): i64 {
  const ones = (word ^ eightTimes(ZERO)) << (64 - 8 * count);
  const twos = (ones * 10 + (ones >> 8)) & (((<u64>0x00ff00ff) << 32) | 0x00ff00ff);
  const fours = (twos * 100 + (twos >> 16)) & (((<u64>0xffff) << 32) | 0xffff);
  return <u32>(fours * 10_000 + (fours >> 32));
}

function readDecimal(cell: i32, start: i32, end: i32, decimalMark: i32): i32 {
  const isNegative = byteAt(start) === MINUS;
  const first = isNegative ? start + 1 : start;
  if (end === first || end - first > EXACT_DIGITS_MAX) return TEXT;
  let digits: i64 = 0;
  /** Zero until the mark has come. */
  let divisor: i64 = 0;
  for (let at = first; at < end; at++) {
    const byte = byteAt(at);
    if (<u32>(byte - ZERO) <= 9) {
      digits = digits * 10 + (byte - ZERO);
      divisor *= 10;
    } else if (byte === decimalMark && divisor === 0 && at > first) {
      divisor = 1;
    } else {
      return TEXT;
    }
  }
  const value = divisor === 0 ? <f64>digits : <f64>digits / <f64>divisor;
  keepNumber(cell, isNegative ? -value : value);
  return DECIMAL;
}
