/** A small job, and its right answer, for tests that care about something other than the job. */

/** Counts `key,ts` lines by key in windows of a second. */
export function countingJob(source: object, sink: object = { type: 'results' }, options: object = {}) {
  return {
    name: 'counts',
    ...options,
    sources: {
      lines: {
        format: { type: 'csv', columns: ['key', 'ts'] },
        time: { field: 'ts' },
        watermark: { type: 'monotonic' },
        ...source,
      },
    },
    steps: {
      counts: {
        type: 'window',
        input: 'lines',
        key: 'key',
        window: { type: 'tumbling', size: '1s' },
        aggregates: { n: 'count()' },
      },
    },
    sinks: { out: { input: 'counts', ...sink } },
  };
}

/** Lines `from` to `to`, 10 ms apart, whose keys take turns. */
export function countedLines(from: number, to: number, keys = 7) {
  return Array.from({ length: to - from }, (_, index) => `k${(from + index) % keys},${(from + index) * 10}\n`).join('');
}

/** What `countingJob` gives for lines in order of time, in the form of `sortedCounts`. */
export function expectedCounts(lines: string) {
  const counts = new Map<string, number>();
  for (const line of lines.trim().split('\n')) {
    const [key, ts] = line.split(',');
    const window = `${key} ${Math.floor(Number(ts) / 1000) * 1000}`;
    counts.set(window, (counts.get(window) ?? 0) + 1);
  }
  return Array.from(counts, ([window, n]) => `${window} ${n}`).sort();
}

export function sortedCounts(rows: { key: string; windowStart: number; n: number }[]) {
  return rows.map(({ key, windowStart, n }) => `${key} ${windowStart} ${n}`).sort();
}
