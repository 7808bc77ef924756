/** What every benchmark takes and gives. */

export interface Settings {
  /** Multiplies the size of inputs, and the length of runs that go by the clock. */
  scale: number;
  runs: number;
  withFlink: boolean;
  /** Another build's program, to measure the workloads beside. */
  baseline?: string;
}

/** Each name ends in its unit, unless it is a ratio or a count. */
export interface Figures {
  [name: string]: number | number[] | Figures | undefined;
}

export type Benchmark = (settings: Settings) => Promise<Figures>;

export function quantile(values: readonly number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const rank = fraction * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(rank)]!, sorted[Math.ceil(rank)]!];
  return below + (above - below) * (rank % 1);
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

export function spread(values: readonly number[]) {
  return { median: median(values), min: Math.min(...values), max: Math.max(...values) };
}

/** Runs each rival once, then each again, so that a change in the machine's speed falls on all of them alike. */
export async function turnByTurn<Name extends string, T>(runs: number, rivals: Record<Name, () => Promise<T>>) {
  const names = Object.keys(rivals) as Name[];
  const results = Object.fromEntries(names.map((name) => [name, [] as T[]])) as Record<Name, T[]>;
  for (let run = 0; run < runs; run++) {
    for (const name of names) results[name].push(await rivals[name]());
  }
  return results;
}
