/** Turns the disorder that a watermark generator has seen into advice on its `delay`. */
import type { PlanNode } from '../../shared/job/plan.js';
import { makesWatermarks } from '../../shared/job/watermark-makers.js';
import { addTallies } from '../../shared/tallies.js';
import { delayAdvice } from '../../shared/time/disorder.js';
import type { JobGraph } from './job-graph.js';

/** Undefined unless the node makes watermarks, records were late after it, and a longer delay would have kept them. */
export function latenessAdvice(graph: JobGraph, node: PlanNode): string | undefined {
  const spec = makesWatermarks(node) ? node.watermark : undefined;
  if (!spec) return undefined;
  // Several windows may each lose the same record, so the worst of them counts, not their sum.
  const lateAfter = graph.mostLateAfter(node.id);
  const disorder = addTallies(graph.subtasksOf(node.id).map((report) => report.disorder ?? []));
  const delayMs = 'delayMs' in spec ? spec.delayMs : 0;
  return delayAdvice(disorder, { delayMs, late: graph.total(node.id, 'late') + lateAfter });
}
