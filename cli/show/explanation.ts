import type { Explanation } from '../../shared/api/explanation.js';
import { describeWindow } from '../../shared/time/describe.js';
import { counted, plainText, showTable, showTime, showWarnings, showWatermark } from './text.js';

const BLOCKERS_SHOWN = 10;

export function showExplanation({ summary, waiting, blockers, warnings, notes }: Explanation): string {
  const subject = waiting?.window ? `The window ${describeWindow(waiting.window)}` : 'The next timer or result';
  const wait =
    waiting &&
    `${subject} of ${waiting.node} ${waiting.window ? 'fires' : 'is due'} at the watermark ${showTime(waiting.needsWatermark)}; ` +
      `now: ${showWatermark(waiting.watermark)}.`;
  const rows = blockers
    .slice(0, BLOCKERS_SHOWN)
    .map(({ node, subtask, partition, reason, watermark, needsTimestamp }) => [
      `${node}/${subtask}`,
      String(partition ?? '-'),
      reason,
      showWatermark(watermark),
      needsTimestamp === null ? '-' : `${showTime(needsTimestamp)} (${needsTimestamp})`,
    ]);
  const more = blockers.length > rows.length ? `\nand ${counted(blockers.length - rows.length, 'other')}` : '';
  const table =
    rows.length > 0 && showTable(['HELD BY', 'PARTITION', 'REASON', 'WATERMARK', 'NEEDS A RECORD OF'], rows) + more;
  return [plainText(summary), showWarnings(warnings).join('\n'), wait, table, notes.map(plainText).join('\n')]
    .filter(Boolean)
    .join('\n\n');
}
