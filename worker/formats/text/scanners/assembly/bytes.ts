/** Bytes, alone and eight to a word. Words need no SIMD, which some virtual machines lack. */

export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const POINT = 0x2e;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;

const ONES: u64 = ((<u64>0x01010101) << 32) | 0x01010101;

export function byteAt(at: i32): i32 {
  return load<u8>(at);
}

export function wordAt(at: i32): u64 {
  return load<u64>(at);
}

export function eightTimes(byte: i32): u64 {
  return ONES * <u64>byte;
}

export function highBitsOf(word: u64): u64 {
  return word & eightTimes(0x80);
}

// These three set the high bit of the first byte that they look for. The bits above it mean nothing.

export function bytesBelow(word: u64, bound: i32): u64 {
  return highBitsOf((word - eightTimes(bound)) & ~word);
}

export function bytesEqual(word: u64, eightOfThem: u64): u64 {
  return bytesBelow(word ^ eightOfThem, 1);
}

export function nonDigits(word: u64): u64 {
  const values = word ^ eightTimes(ZERO);
  return highBitsOf((values + eightTimes(0x80 - 10)) | values);
}

/** How many bytes come before the first that was found: 8 if none was. */
export function bytesBefore(found: u64): i32 {
  return (<i32>ctz(found)) >> 3;
}

export function isSameText(at: i32, otherAt: i32, length: i32): bool {
  for (; length >= 8; length -= 8, at += 8, otherAt += 8) if (wordAt(at) !== wordAt(otherAt)) return false;
  return ((wordAt(at) ^ wordAt(otherAt)) & (((<u64>1) << (8 * length)) - 1)) === 0;
}
