/** What the nodes downstream read of a stream. It is worked out from the sinks backwards. */

export interface Demand {
  /** The fields and paths that are read by name. */
  named: readonly string[];
  /** Those of `named` that the records may well lack, as a step on the way can supply them. */
  optional?: readonly string[];
  /** Every other field is read too. */
  all: boolean;
}

export const NOTHING: Demand = { named: [], all: false };
export const WHOLE_RECORDS: Demand = { named: [], all: true };

export function onlyFields(named: readonly string[]): Demand {
  return { named, all: false };
}

/** The names that the job takes its records to have. */
export function expectedOf({ named, optional = [] }: Demand): string[] {
  return named.filter((name) => !optional.includes(name));
}

export function mergeDemands(...demands: Demand[]): Demand {
  const named = [...new Set(demands.flatMap((demand) => demand.named))];
  const expected = new Set(demands.flatMap(expectedOf));
  return { named, optional: named.filter((name) => !expected.has(name)), all: demands.some(({ all }) => all) };
}
