/**
 * Arithmetic on numbers that a double would round: large whole numbers, and decimals. This is the slow path, which
 * loops over doubles leave for only when a value passes 2^53. Whatever a fractional double touches is a double.
 */

/** `units` / 10^`scale`. Invariant: it is no safe integer, and its fraction does not end in zero. */
export interface Exact {
  readonly units: bigint;
  readonly scale: number;
}

/** NaN stands for null. */
export type Numeric = number | Exact;

export const SAFE_MAX = Number.MAX_SAFE_INTEGER;
const SAFE_UNITS_MAX = BigInt(SAFE_MAX);
/** Room for any product or sum of 64-bit numbers. Past it a number is a double, so that no record costs without limit. */
const UNITS_BOUND = 2n ** 128n;
/** So many digits always come back from a double as they went in. */
const ROUND_TRIP_BOUND = 10n ** 15n;

export function exact(units: bigint, scale = 0): Numeric {
  for (; scale > 0 && units % 10n === 0n; scale--) units /= 10n;
  const size = units < 0n ? -units : units;
  if (scale === 0 && size <= SAFE_UNITS_MAX) return Number(units);
  return size < UNITS_BOUND ? { units, scale } : toDouble({ units, scale });
}

/** Of digits with perhaps a sign and a point, such as `-12.50`. */
export function parseExact(digits: string): Numeric {
  const [whole, fraction = ''] = digits.split('.');
  return exact(BigInt(whole! + fraction), fraction.length);
}

export function toDouble(number: Numeric): number {
  if (typeof number === 'number') return number;
  return number.scale === 0 ? Number(number.units) : Number(`${number.units}e-${number.scale}`);
}

/** As a record holds it: a number if that keeps all its digits, and else text. */
export function numericValue(number: Numeric): number | string | null {
  if (typeof number === 'number') return Number.isNaN(number) ? null : number;
  const { units, scale } = number;
  if (scale === 0) return String(units);
  const size = units < 0n ? -units : units;
  const double = toDouble(number);
  if (size < ROUND_TRIP_BOUND) return double;
  const digits = String(size).padStart(scale + 1, '0');
  const text = `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  return String(double) === text ? double : text;
}

export function scaleOf(number: Numeric): number {
  return typeof number === 'number' ? 0 : number.scale;
}

/** A double must be whole, and `scale` at least the number's own. */
export function unitsOf(number: Numeric, scale: number): bigint {
  const units = typeof number === 'number' ? BigInt(number) : number.units;
  return scale === 0 ? units : units * 10n ** BigInt(scale - scaleOf(number));
}

/** Whether it is known to the last digit. A double past 2^53 may have been rounded. */
export function isExact(number: Numeric): boolean {
  return typeof number !== 'number' || Number.isSafeInteger(number);
}

/** Beside an exact number, a double such as 1e18 is taken at its word, as in `id - 1e18`. */
function staysExact(left: Numeric, right: Numeric): boolean {
  if (typeof left === 'number' && typeof right === 'number') return isExact(left) && isExact(right);
  const other = typeof left === 'number' ? left : right;
  return typeof other !== 'number' || (Number.isInteger(other) && Math.abs(other) <= 2 ** 64);
}

export function add(left: Numeric, right: Numeric): Numeric {
  if (typeof left === 'number' && typeof right === 'number' && Math.abs(left + right) <= SAFE_MAX) return left + right;
  if (!staysExact(left, right)) return toDouble(left) + toDouble(right);
  const scale = Math.max(scaleOf(left), scaleOf(right));
  return exact(unitsOf(left, scale) + unitsOf(right, scale), scale);
}

export function negate(number: Numeric): Numeric {
  return typeof number === 'number' ? 0 - number : { units: -number.units, scale: number.scale };
}

export function subtract(left: Numeric, right: Numeric): Numeric {
  return add(left, negate(right));
}

export function multiply(left: Numeric, right: Numeric): Numeric {
  if (typeof left === 'number' && typeof right === 'number' && Math.abs(left * right) <= SAFE_MAX) return left * right;
  if (!staysExact(left, right)) return toDouble(left) * toDouble(right);
  return exact(unitsOf(left, scaleOf(left)) * unitsOf(right, scaleOf(right)), scaleOf(left) + scaleOf(right));
}

/** It has the sign of `left`, and is null for a divisor of zero. */
export function remainder(left: Numeric, right: Numeric): Numeric {
  if (typeof left === 'number' && typeof right === 'number') return left % right;
  if (right === 0 || !staysExact(left, right)) return toDouble(left) % toDouble(right);
  const scale = Math.max(scaleOf(left), scaleOf(right));
  return exact(unitsOf(left, scale) % unitsOf(right, scale), scale);
}

/** -1, 0 or 1; NaN if either is null. */
export function compareNumerics(left: Numeric, right: Numeric): number {
  const leftDouble = toDouble(left);
  const rightDouble = toDouble(right);
  // Rounding keeps the order, so only a tie needs the digits.
  if (leftDouble !== rightDouble) return Math.sign(leftDouble - rightDouble);
  if (typeof left === 'number' && typeof right === 'number') return 0;
  if ((typeof left === 'number' || typeof right === 'number') && !Number.isInteger(leftDouble)) return 0;
  const scale = Math.max(scaleOf(left), scaleOf(right));
  return Math.sign(Number(unitsOf(left, scale) - unitsOf(right, scale)));
}
