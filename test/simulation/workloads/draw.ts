import type { Random } from '../random.js';
import { drawAsOfJoin, drawIntervalJoin, drawPlainJoin, drawTableJoin, drawWindowJoin } from './joins.js';
import { drawOver, drawTops } from './ranking.js';
import { drawWindows } from './windows.js';
import type { Workload } from './workload.js';

const OTHER_KINDS = [drawIntervalJoin, drawWindowJoin, drawAsOfJoin, drawTableJoin, drawPlainJoin, drawOver, drawTops];

export function drawWorkload(random: Random): Workload {
  const workload = (random.chance(0.4) ? drawWindows : random.pick(OTHER_KINDS))(random);
  const checkpoint = { interval: `${random.pick([30, 100, 300])}ms` };
  return { ...workload, document: { name: 'simulated', checkpoint, ...workload.document } };
}
