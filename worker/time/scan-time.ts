/** Reads `2024-01-31T08:00:00.123+01:00` and its near spellings from bytes. NaN leaves the rest to the time parser. */
import { clockMs, dateMs, MINUTE_MS } from '../../shared/time/civil.js';
import type { Zone } from '../../shared/time/zone.js';
import { COLON, MINUS, PLUS, POINT, SLASH, SPACE, ZERO } from '../formats/text/bytes.js';

const LETTER_T = 0x54;
const LETTER_Z = 0x5a;

/** Far enough below zero that any sum with it stays negative. */
const NOT_DIGITS = -100_000;

function twoDigits(bytes: Uint8Array, at: number): number {
  const tens = bytes[at]! - ZERO;
  const ones = bytes[at + 1]! - ZERO;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : NOT_DIGITS;
}

export function scanIsoTime(bytes: Uint8Array, start: number, end: number, zone: Zone): number {
  if (end - start < 10) return NaN;
  const mark = bytes[start + 4];
  if ((mark !== MINUS && mark !== SLASH) || bytes[start + 7] !== mark) return NaN;
  const year = twoDigits(bytes, start) * 100 + twoDigits(bytes, start + 2);
  if (year < 0) return NaN;
  const date = dateMs(year, twoDigits(bytes, start + 5), twoDigits(bytes, start + 8));
  if (end - start === 10) return zone.toEpochMs(date);

  const gap = bytes[start + 10];
  if (end - start < 16 || (gap !== LETTER_T && gap !== SPACE) || bytes[start + 13] !== COLON) return NaN;
  const hour = twoDigits(bytes, start + 11);
  const minute = twoDigits(bytes, start + 14);
  let second = 0;
  let milli = 0;
  let at = start + 16;
  if (at + 3 <= end && bytes[at] === COLON) {
    second = twoDigits(bytes, at + 1);
    at += 3;
    if (at + 1 < end && bytes[at] === POINT) {
      const first = ++at;
      for (let worth = 100; at < end; at++, worth = (worth / 10) | 0) {
        const digit = bytes[at]! - ZERO;
        if (digit < 0 || digit > 9) break;
        milli += digit * worth;
      }
      if (at === first) return NaN;
    }
  }
  if (hour < 0 || minute < 0 || second < 0) return NaN;
  const localMs = date + clockMs(hour, minute, second, milli);
  return at === end ? zone.toEpochMs(localMs) : localMs - scanOffset(bytes, at, end);
}

function scanOffset(bytes: Uint8Array, at: number, end: number): number {
  const sign = bytes[at];
  if (sign === LETTER_Z && at + 1 === end) return 0;
  if ((sign !== PLUS && sign !== MINUS) || end - at !== (bytes[at + 3] === COLON ? 6 : 5)) return NaN;
  const hours = twoDigits(bytes, at + 1);
  const minutes = twoDigits(bytes, end - 2);
  if (hours < 0 || hours > 18 || minutes < 0 || minutes > 59) return NaN;
  return (sign === MINUS ? -1 : 1) * (hours * 60 + minutes) * MINUTE_MS;
}
