/**
 * Estimates how many different hashes it was given, in 16 KiB, with a standard error of 0.81%. A hash picks a register,
 * which keeps the longest run of zeros that any of its hashes began with. The estimate is Otmar Ertl's ("New cardinality
 * estimation algorithms for HyperLogLog sketches", 2017), which needs no tables to correct its bias.
 */

const REGISTERS = 1 << 14;
/** A hash has 53 bits: 14 pick the register, and so many are left. */
const RUN_BITS = 39;

export class HyperLogLog {
  /** A run's length plus one, or 0 for a register that no hash has picked. */
  readonly registers = new Uint8Array(REGISTERS);
  /** How many registers have each value. It is kept up, so that an estimate need not read them all. */
  readonly #histogram = new Array<number>(RUN_BITS + 2).fill(0).fill(REGISTERS, 0, 1);

  add(hash: number): void {
    const rest = Math.floor(hash / REGISTERS);
    const top = Math.floor(rest / 2 ** (RUN_BITS - 32));
    const zeros = top > 0 ? Math.clz32(top) : RUN_BITS - 32 + Math.clz32(rest);
    this.#raise(hash - rest * REGISTERS, zeros + 1);
  }

  merge(registers: Uint8Array): this {
    for (let register = 0; register < REGISTERS; register++) this.#raise(register, registers[register]!);
    return this;
  }

  /** It leaves out the paper's correction for full registers, which matters only near 2^53 values. */
  estimate(): number {
    let sum = 0;
    for (let value = RUN_BITS + 1; value > 0; value--) sum = (sum + this.#histogram[value]!) / 2;
    sum += REGISTERS * sigma(this.#histogram[0]! / REGISTERS);
    return REGISTERS ** 2 / (2 * Math.LN2 * sum);
  }

  #raise(register: number, value: number): void {
    const before = this.registers[register]!;
    if (value <= before) return;
    this.registers[register] = value;
    this.#histogram[before]!--;
    this.#histogram[value]!++;
  }
}

/** The paper's series, which stands in for the share of registers that are empty: x + x² + 2x⁴ + 4x⁸ + … */
function sigma(share: number): number {
  let sum = share;
  for (let power = share * share, weight = 1; sum + power * weight > sum; power *= power, weight *= 2)
    sum += power * weight;
  return sum;
}
