/** Holds a source back while a table that its records must wait for is being read, so that they do not pile up in state. */
import type { Plan } from '../../shared/job/plan.js';
import { downstreamOf, upstreamOf } from '../../shared/job/plan-graph.js';
import { type Progress, progressOf } from './progress.js';

export class TableWait {
  /** Others wait for its end, so it must never wait for them. */
  readonly feedsTable: boolean;
  /** The sources of those tables. */
  readonly #tables: readonly string[];

  constructor(sourceId: string, plan: Plan) {
    const reached = downstreamOf(plan, sourceId);
    const loading = plan.nodes.flatMap(({ id, inputs }) =>
      inputs
        .filter(({ loadsFirst }) => loadsFirst)
        .map(({ from }) => ({ id, feeders: upstreamOf(plan, from).add(from) })),
    );
    this.feedsTable = loading.some(({ feeders }) => feeders.has(sourceId));
    const waitsAt = loading.filter(({ id }) => reached.has(id));
    const sources = plan.nodes.filter(
      ({ id, type }) => type === 'source' && waitsAt.some(({ feeders }) => feeders.has(id)),
    );
    this.#tables = sources.map(({ id }) => id);
  }

  /** Some table has data that is yet to be read. */
  isLoading(job: Progress | undefined): boolean {
    return this.#tables.some((id) => (progressOf(job, id)?.lowestBusy ?? -Infinity) < Infinity);
  }
}
