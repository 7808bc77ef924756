/** What the nodes downstream read of a stream. It is worked out from the sinks backwards. */

export interface Demand {
  /** The fields and paths that are read by name. */
  named: readonly string[];
  /** Every other field is read too. */
  all: boolean;
}

export const NOTHING: Demand = { named: [], all: false };
export const WHOLE_RECORDS: Demand = { named: [], all: true };

export function onlyFields(named: readonly string[]): Demand {
  return { named, all: false };
}

export function mergeDemands(...demands: Demand[]): Demand {
  return { named: [...new Set(demands.flatMap(({ named }) => named))], all: demands.some(({ all }) => all) };
}
