/** Rounds doubles and exact numbers to decimal places. */
import { exact, type Exact, toDouble, type Numeric } from '../batch/numeric.js';

/** No exact number has so many digits. */
const PLACES_MAX = 400;

/** Halves go away from zero. Shifting the decimal text, not multiplying, makes 1.005 round to 1.01. */
export function round(x: number, digits = 0): number {
  const places = Math.trunc(digits);
  const rounded = shift(Math.round(shift(Math.abs(x), places)), -places);
  return Number.isFinite(rounded) ? Math.sign(x) * rounded + 0 : x;
}

function shift(x: number, places: number): number {
  if (places === 0) return x;
  const [mantissa, exponent] = x.toExponential().split('e');
  return Number(`${mantissa}e${Number(exponent) + places}`);
}

/** Given what is cut off, with its sign, and the size of one step: whether to take a step away from zero. */
type GoesAway = (cut: bigint, step: bigint) => boolean;

function rounded(x: Exact, places: number, goesAway: GoesAway): Numeric {
  if (places >= x.scale) return x;
  const step = 10n ** BigInt(Math.min(x.scale - places, PLACES_MAX));
  const cut = x.units % step;
  const away = cut < 0n ? -step : step;
  return exact(x.units - cut + (goesAway(cut, step) ? away : 0n), x.scale);
}

export function roundExactly(x: Numeric, digits: Numeric = 0): Numeric {
  if (typeof x === 'number') return round(x, toDouble(digits));
  return rounded(x, Math.trunc(toDouble(digits)), (cut, step) => 2n * (cut < 0n ? -cut : cut) >= step);
}

export function floorExactly(x: Numeric): Numeric {
  return typeof x === 'number' ? Math.floor(x) : rounded(x, 0, (cut) => cut < 0n);
}

export function ceilExactly(x: Numeric): Numeric {
  return typeof x === 'number' ? Math.ceil(x) : rounded(x, 0, (cut) => cut > 0n);
}

export function truncExactly(x: Numeric): Numeric {
  return typeof x === 'number' ? Math.trunc(x) : rounded(x, 0, () => false);
}
