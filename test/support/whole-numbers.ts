/** Whole numbers of 64 bits, many of them close to where a double starts to round. */
import fc from 'fast-check';

export const wholeNumbers = fc
  .tuple(
    fc.oneof(fc.constantFrom(0n, 2n ** 52n, 2n ** 53n, 1780000000000000000n, 2n ** 63n - 4n), fc.bigInt(0n, 2n ** 62n)),
    fc.bigInt(-3n, 3n),
    fc.constantFrom(1n, -1n),
  )
  .map(([near, offset, sign]) => sign * (near + offset));

/** As a record holds it. */
export function written(whole: bigint): number | string {
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : String(whole);
}
