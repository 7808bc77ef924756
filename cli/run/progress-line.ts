/** One line on a terminal, rewritten as the job goes. Elsewhere it shows nothing. */
import type { JobStatus } from '../../shared/api/status.js';
import { showState, totalsOf } from '../show/status.js';
import { counted, shorten, showCount, showWatermark } from '../show/text.js';

type Terminal = Pick<NodeJS.WriteStream, 'isTTY' | 'columns'> & { write(text: string): unknown };

const ERASE_LINE = '\r\x1b[K';
const REDRAW_MS = 250;
/** The rate is taken over this many redraws, since counts come in steps. */
const RATE_SAMPLES = 8;

export class ProgressLine {
  readonly #terminal: Terminal;
  readonly #samples: { atMs: number; read: number }[] = [];
  #isShown = false;

  constructor(terminal: Terminal) {
    this.#terminal = terminal;
  }

  show(status: JobStatus, nowMs = performance.now()): void {
    const latest = this.#samples.at(-1);
    if (!this.#terminal.isTTY || (latest && nowMs - latest.atMs < REDRAW_MS)) return;
    const { read, late, rejected } = totalsOf(status);
    if (this.#samples.push({ atMs: nowMs, read }) > RATE_SAMPLES) this.#samples.shift();
    if (latest === undefined) return;

    const oldest = this.#samples[0]!;
    const parts = [
      status.state !== 'running' && showState(status),
      counted(read, 'record'),
      `${showCount(Math.max(0, ((read - oldest.read) * 1000) / (nowMs - oldest.atMs)))}/s`,
      `watermark ${showWatermark(watermarkOf(status))}`,
      late > 0 && `${showCount(late)} late`,
      rejected > 0 && `${showCount(rejected)} rejected`,
    ];
    // A line that wraps could not be erased.
    this.#terminal.write(ERASE_LINE + shorten(parts.filter(Boolean).join(' · '), (this.#terminal.columns || 80) - 1));
    this.#isShown = true;
  }

  /** Call it before writing anything else. The line comes back by itself. */
  clear(): void {
    if (this.#isShown) this.#terminal.write(ERASE_LINE);
    this.#isShown = false;
  }
}

/** That of the slowest sink which has one. */
function watermarkOf(status: JobStatus): number | null {
  const watermarks = Object.values(status.nodes).flatMap((node) =>
    node.type === 'sink' ? (node.watermark ?? []) : [],
  );
  return watermarks.length === 0 ? null : Math.min(...watermarks);
}
