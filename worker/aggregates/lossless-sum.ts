/**
 * A sum of doubles that never rounds, so that subtracting a value leaves no trace of it: 1e20 + 1 - 1e20 is 1.
 * Invariant: the sum is exactly `high + low + rest`. Two doubles hold 106 bits, so `rest` is nearly always zero.
 */

/** Every double is a whole number of these steps: 2^-1074. */
const STEP_BITS = 1074;
const bits = new DataView(new ArrayBuffer(8));

/** Plain data, as it is stored. */
export interface LosslessSum {
  high: number;
  low: number;
  /** In steps. */
  rest: bigint;
}

/** The value is finite. */
export function addLosslessly(sum: LosslessSum, value: number): void {
  const high = sum.high + value;
  const lost = roundingError(sum.high, value, high);
  const low = sum.low + lost;
  // After an overflow this is NaN.
  if (roundingError(sum.low, lost, low) === 0) {
    sum.high = high;
    sum.low = low;
  } else {
    sum.rest += stepsOf(value);
  }
}

export function addWhole(sum: LosslessSum, whole: bigint): void {
  while (whole !== 0n) {
    const part = Number(whole);
    addLosslessly(sum, part);
    whole -= BigInt(part);
  }
}

export function wholePart({ high, low, rest }: LosslessSum): bigint {
  return (stepsOf(high) + stepsOf(low) + rest) >> BigInt(STEP_BITS);
}

/** The double that is nearest to the sum. */
export function nearestDouble({ high, low, rest }: LosslessSum): number {
  if (rest === 0n) return high + low;
  const steps = stepsOf(high) + stepsOf(low) + rest;
  const size = steps < 0n ? -steps : steps;
  // Keeps some 64 bits. The last of them says whether any that were cut was set, which decides a tie.
  const cut = Math.max(0, 4 * size.toString(16).length - 64);
  const kept = size >> BigInt(cut);
  const rounded = Number(kept << BigInt(cut) === size ? kept : kept | 1n);
  return (steps < 0n ? -rounded : rounded) * 2 ** (cut - STEP_BITS);
}

/** What `sum`, the double `a + b`, lacks of the true sum. This is Knuth's TwoSum. */
function roundingError(a: number, b: number, sum: number): number {
  const shareOfB = sum - a;
  return a - (sum - shareOfB) + (b - shareOfB);
}

function stepsOf(value: number): bigint {
  bits.setFloat64(0, Math.abs(value));
  const exponent = bits.getUint16(0) >> 4;
  const fraction = BigInt.asUintN(52, bits.getBigUint64(0));
  const steps = exponent === 0 ? fraction : (fraction | (1n << 52n)) << BigInt(exponent - 1);
  return value < 0 ? -steps : steps;
}
