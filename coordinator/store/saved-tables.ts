/** The tables of `results` sinks in savepoints. A step that is restored takes back rows that it gave to another job. */
import { isDeepStrictEqual } from 'node:util';
import { isKeyedStep, isStep, type Plan, type SinkNode } from '../../shared/job/plan.js';
import { meaningOf, upstreamOf } from '../../shared/job/plan-graph.js';
import { planJob } from '../../shared/job/plan-job.js';
import type { StepNode } from '../../shared/job/steps/kinds.js';
import type { Storage } from '../../shared/storage/storage.js';
import { decodeObject, encodeObject } from '../../shared/storage/stored-object.js';
import type { SavedTable } from './results-table.js';
import { readSavepoint } from './savepoints.js';

const KIND = 'saved-table';

const NOT_CARRIED =
  'The savepoint has no table that fits this sink, so its table may lack rows that have not changed since then.';
const STEPS_CHANGED =
  'The steps before it have changed since the savepoint, so its table may hold rows as the earlier job made them.';

export async function saveTable(storage: Storage, savepoint: string, sink: string, table: SavedTable): Promise<void> {
  await storage.create(keyOf(savepoint, sink), encodeObject(KIND, table));
}

/** What the sink's table begins with: that of the sink with the same id, if the same keyed steps still feed it. */
export async function inheritedTable(
  storage: Storage,
  savepoint: string,
  plan: Plan,
  sink: SinkNode,
): Promise<SavedTable> {
  const saved = planJob(JSON.parse((await readSavepoint(storage, savepoint)).document));
  const [before, now] = [stepsBefore(saved, sink.id), stepsBefore(plan, sink.id)];
  const hadSameKey = saved.nodes.some(
    (node) => node.id === sink.id && node.type === 'sink' && isDeepStrictEqual(node.changelog.key, sink.changelog.key),
  );
  const key = keyOf(savepoint, sink.id);
  const fits = hadSameKey && isDeepStrictEqual(keyedIds(before), keyedIds(now));
  const stored = fits ? await storage.read(key) : undefined;
  if (!stored) {
    const isRestored = keyedIds(now).some((id) => saved.nodes.some((node) => node.id === id));
    return { rows: [], warnings: isRestored ? [NOT_CARRIED] : [] };
  }
  const { rows, warnings } = decodeObject<SavedTable>(KIND, stored, key);
  const isSame = isDeepStrictEqual(before.map(meaningOf), now.map(meaningOf));
  return { rows, warnings: isSame ? warnings : [...warnings, STEPS_CHANGED] };
}

function keyOf(savepoint: string, sink: string): string {
  return `savepoints/${savepoint}/table-${Buffer.from(sink).toString('hex')}`;
}

function stepsBefore(plan: Plan, sink: string): StepNode[] {
  const upstream = plan.nodes.some(({ id }) => id === sink) ? upstreamOf(plan, sink) : new Set();
  return plan.nodes
    .filter(isStep)
    .filter(({ id }) => upstream.has(id))
    .sort((a, b) => (a.id < b.id ? -1 : 1));
}

function keyedIds(steps: readonly StepNode[]): string[] {
  return steps.filter(isKeyedStep).map(({ id }) => id);
}
