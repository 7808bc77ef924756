/** A trace as a table that grows a line at a time, so its columns have fixed widths. */
import type { Trace, TraceFiring, TraceRow } from '../../shared/api/trace.js';
import { describeClock, describeTime } from '../../shared/time/describe.js';
import { counted, plainText, shorten } from './text.js';

const COLUMNS = { KEY: 10, 'EVENT TIME': 12, 'HIGHEST SEEN': 12, WATERMARK: 12, 'SEEN BY': 10, WINDOW: 20, OUTCOME: 0 };
const WIDTHS = Object.values(COLUMNS);

function line(cells: string[]): string {
  return cells.map((cell, column) => plainText(cell).padEnd(WIDTHS[column]!)).join('  ');
}

function dayOf(timeMs: number): string {
  return describeTime(timeMs).split(' ')[0]!;
}

export class TraceTable {
  /** The last entry that it has shown. */
  lastSeq = 0;
  readonly #asJson: boolean;
  #hasHeading = false;
  #day: string | undefined;
  #skipped = 0;

  constructor(asJson = false) {
    this.#asJson = asJson;
  }

  linesFor({ rows, firings, skipped }: Trace): string[] {
    const entries = [...rows, ...firings].sort((a, b) => a.seq - b.seq);
    const missed = this.lastSeq > 0 && entries[0] ? entries[0].seq - this.lastSeq - 1 : 0;
    const notShown = skipped - this.#skipped + missed;
    this.lastSeq = entries.at(-1)?.seq ?? this.lastSeq;
    this.#skipped = skipped;

    const lines = entries.flatMap((entry) => {
      if (this.#asJson) return JSON.stringify(entry);
      return 'outcome' in entry ? this.#rowLines(entry) : this.#firingLine(entry);
    });
    if (notShown <= 0) return lines;
    const notice = `... and ${counted(notShown, 'record')} too fast to show. Trace one key or a sample.`;
    return [...lines, this.#asJson ? JSON.stringify({ skipped: notShown }) : notice];
  }

  #rowLines(row: TraceRow): string[] {
    const lines = this.#hasHeading ? [] : [line(Object.keys(COLUMNS))];
    this.#hasHeading = true;
    if (row.eventTime !== null && dayOf(row.eventTime) !== this.#day) {
      this.#day = dayOf(row.eventTime);
      lines.push(`-- ${this.#day}, UTC`);
    }
    const times = [row.eventTime, row.highestTime, row.watermark].map((time) => this.#time(time));
    const [first, ...others] = row.windows;
    const windows = first
      ? this.#window(first) + (others.length > 0 ? ` to ${this.#window(others.at(-1)!)}` : '')
      : '-';
    const key = shorten(row.key ?? '-', 2 * COLUMNS.KEY);
    return [...lines, line([key, ...times, row.stampedBy ?? '-', windows, this.#outcome(row)])];
  }

  /** As it was when the record arrived: the firing that ends its wait gets a line of its own. */
  #outcome({ outcome, node, inputWatermark, reason, record }: TraceRow): string {
    const because = reason ? `: ${reason}` : '';
    switch (outcome) {
      case 'waiting':
      case 'fired':
        return 'waiting';
      case 'fired-again':
        return 'fired again';
      case 'late':
        return inputWatermark === null ? `late at ${node}` : `late: ${node} was at ${this.#time(inputWatermark)}`;
      case 'rejected':
        return `rejected by ${node}: ${reason} (${record})`;
      case 'filtered':
        return `filtered out by ${node}`;
      case 'processed':
        return `processed by ${node}`;
      case 'kept':
        return `kept by ${node}${because}`;
      case 'matched':
        return `matched by ${node}`;
      case 'unmatched':
        return `unmatched at ${node}${because}`;
      case 'duplicate':
        return `dropped by ${node} as a duplicate`;
      case 'taken-back':
        return `taken back at ${node}`;
      case 'written':
        return `written to ${node}`;
    }
  }

  #firingLine({ node, subtask, window, cause, result }: TraceFiring): string {
    const when = { watermark: '', 'late-record': ' again', 'end-of-input': ' as the input ended' }[cause];
    return plainText(`  => ${node}/${subtask} fired ${this.#window(window)}${when}: ${result}`);
  }

  #window({ start, end }: TraceFiring['window']): string {
    return `[${this.#time(start)}, ${this.#time(end)})`;
  }

  /** The date stands above the table, and is repeated only where it differs. */
  #time(timeMs: number | null): string {
    if (timeMs === null) return '-';
    return dayOf(timeMs) === this.#day ? describeClock(timeMs) : describeTime(timeMs);
  }
}
