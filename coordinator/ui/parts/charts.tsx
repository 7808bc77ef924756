/** Throughput, lag and checkpoints, from the statuses that this page has seen. Prometheus keeps longer history. */
import type { VNode } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { JobStatus } from '../../../shared/api/status.js';
import { describeBytes } from '../../../shared/describe-bytes.js';
import { describeClock, describeSpan } from '../../../shared/time/describe.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import { formatCompact } from '../format.js';
import { useWidth } from '../hooks.js';
import { Card } from './basics.js';

const POINTS_MAX = 300;
const SECONDS_SHOWN_MIN = 30;
const HEIGHT_PX = 130;

/** Counts are reported a few times a second, so a rate over a single poll would be jagged. */
const RATE_OVER_POINTS = 3;

/** A canvas cannot read the style sheet. These suit both the light and the dark theme. */
const COLOURS = { line: '#1796a3', fill: '#1796a322', text: '#7b898f', grid: '#80808026' };

interface Point {
  atMs: number;
  attempt: number;
  read: number;
  lagMs: number | null;
  checkpointMs: number | null;
}

function pointOf({ nodes, attempt, lastCheckpoint }: JobStatus): Point {
  const atMs = Date.now();
  const all = Object.values(nodes);
  const watermarks = all.flatMap(({ watermark }) =>
    watermark === null || watermark === FINAL_WATERMARK ? [] : [watermark],
  );
  return {
    atMs,
    attempt,
    read: all.reduce((sum, node) => sum + (node.type === 'source' ? node.in : 0), 0),
    lagMs: watermarks.length > 0 ? atMs - Math.min(...watermarks) : null,
    checkpointMs: lastCheckpoint?.durationMs ?? null,
  };
}

export function Charts({ status }: { status: JobStatus }): VNode {
  const history = useRef<Point[]>([]);
  const points = useMemo(() => (history.current = [...history.current, pointOf(status)].slice(-POINTS_MAX)), [status]);
  const times = points.map((point) => point.atMs / 1000);
  const rates = points.map((point, index) => {
    const before = points[Math.max(0, index - RATE_OVER_POINTS)]!;
    if (before === point || before.attempt !== point.attempt) return null;
    return Math.max(0, ((point.read - before.read) * 1000) / (point.atMs - before.atMs));
  });
  const { lastCheckpoint, checkpoints } = status;
  const saved = lastCheckpoint ? `${describeBytes(lastCheckpoint.bytes)}, ${checkpoints.failed} failed` : 'none yet';

  return (
    <div class="columns three">
      <Chart title="Throughput" times={times} values={rates} format={formatCompact} note="records/s read" />
      <Chart
        title="Watermark lag"
        times={times}
        values={points.map((point) => point.lagMs)}
        format={describeSpan}
        note="behind the clock"
      />
      <Chart
        title="Checkpoints"
        times={times}
        values={points.map((point) => point.checkpointMs)}
        format={describeSpan}
        note={checkpoints.intervalMs === null ? 'off' : saved}
      />
    </div>
  );
}

interface ChartProps {
  title: string;
  times: number[];
  values: (number | null)[];
  format: (value: number) => string;
  note: string;
}

function Chart({ title, times, values, format, note }: ChartProps): VNode {
  const [frame, width] = useWidth();
  const plot = useRef<uPlot>(null);
  useEffect(() => {
    plot.current = new uPlot(optionsFor(format), [[], []], frame.current!);
    return () => plot.current!.destroy();
  }, []);
  useEffect(() => plot.current!.setSize({ width, height: HEIGHT_PX }), [width]);
  useEffect(() => plot.current!.setData([times, values]), [times]);

  const latest = values.at(-1) ?? null;
  const reading = (
    <p class="muted">
      {latest !== null && <strong class="reading">{format(latest)}</strong>} {note}
    </p>
  );
  return (
    <Card title={title} aside={reading}>
      <div ref={frame} aria-hidden="true" />
    </Card>
  );
}

function spanOf(first: number, last: number): [number, number] {
  return [first, Math.max(last, first + SECONDS_SHOWN_MIN)];
}

function optionsFor(format: ChartProps['format']): uPlot.Options {
  const axis = { stroke: COLOURS.text, font: '11px system-ui, sans-serif', ticks: { show: false }, gap: 2 };
  const labels = (label: (value: number) => string) => (_: uPlot, ticks: number[]) => ticks.map(label);
  return {
    width: 0,
    height: HEIGHT_PX,
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { range: ({ data: [times] }) => spanOf(times[0] ?? 0, times[times.length - 1] ?? 0) },
      y: { range: (_, least, most) => [Math.min(0, least), Math.max(1, most * 1.2)] },
    },
    axes: [
      {
        ...axis,
        size: 20,
        space: 90,
        grid: { show: false },
        values: labels((seconds) => describeClock(seconds * 1000)),
      },
      {
        ...axis,
        size: 52,
        space: 28,
        grid: { stroke: COLOURS.grid, width: 1 },
        values: labels((value) => (value === 0 ? '0' : format(value))),
      },
    ],
    series: [{}, { stroke: COLOURS.line, fill: COLOURS.fill, width: 2, points: { show: false } }],
  };
}
