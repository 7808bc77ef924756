/** A window step in event time: its windows, the records that a trace has seen, and the watermark coming in over them. */
import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { NodeStatus } from '../../../shared/api/status.js';
import type { TraceRow } from '../../../shared/api/trace.js';
import { FINAL_WATERMARK } from '../../../shared/time/watermark.js';
import { formatClock, formatCount, formatTime, formatWindow } from '../format.js';
import { useWidth } from '../hooks.js';
import { Card, Legend } from './basics.js';
import { type ShownWindow, type Span, ticksOf, windowsOf } from './timeline-layout.js';

const TOP_PX = 32;
const LANE_PX = 34;
const LANES_MAX = 8;
const RECORDS_PX = 34;
const AXIS_PX = 26;

interface TimelineProps {
  title: string;
  node: NodeStatus;
  /** Windows known to have fired, which may have come and gone between two statuses. */
  fired: readonly Span[];
  records?: readonly TraceRow[];
  /** Always in view, so that the scale holds still through a lesson. */
  span?: Span;
}

export function Timeline({ title, node, fired, records, span }: TimelineProps): VNode {
  const [frame, width] = useWidth();
  const seen = useRef<ShownWindow[]>([]);
  seen.current = windowsOf(node, [...seen.current, ...fired]);
  const windows = seen.current.filter(({ lane }) => lane < LANES_MAX);
  const dots = (records ?? []).filter((row) => row.eventTime !== null);
  const { watermark } = node;
  const isRunning = watermark !== null && watermark !== FINAL_WATERMARK;

  const times = [
    ...[...windows, ...(span ? [span] : [])].flatMap(({ start, end }) => [start, end]),
    ...dots.map((row) => row.eventTime!),
    ...(isRunning ? [watermark] : []),
  ];
  const margin = Math.max(1, (Math.max(...times) - Math.min(...times)) * 0.03);
  const view = { start: Math.min(...times) - margin, end: Math.max(...times) + margin };
  const xOf = (time: number): number => Math.min(width, ((time - view.start) / (view.end - view.start)) * width);

  const axisY = TOP_PX + (Math.max(0, ...windows.map(({ lane }) => lane)) + 1) * LANE_PX + (records ? RECORDS_PX : 6);
  const tideX = watermark === null ? 0 : xOf(watermark);
  const labelsLeft = tideX > width - 260;
  const formatTick =
    view.end - view.start > 2 * 86_400_000 ? (time: number) => formatTime(time).slice(0, 16) : formatClock;
  const legend = { open: 'open', fired: 'fired, still takes late records', expired: 'expired' };

  return (
    <Card title={title} aside={<Legend items={legend} />}>
      <div ref={frame}>
        {times.length === 0 ? (
          <p class="empty">No window is open.</p>
        ) : (
          <svg
            class="timeline"
            width={width}
            height={axisY + AXIS_PX}
            role="img"
            aria-label={summaryOf(windows, watermark)}
          >
            <rect
              class="tide"
              x={-width}
              width={width}
              height={axisY}
              style={{ transform: `translateX(${tideX}px)` }}
            />
            {ticksOf(view, Math.max(2, width / 130)).map((time) => (
              <g class="tick" transform={`translate(${xOf(time)} ${axisY})`}>
                <line y1={TOP_PX - 6 - axisY} y2={5} />
                {Math.min(xOf(time), width - xOf(time)) > 24 && <text y={19}>{formatTick(time)}</text>}
              </g>
            ))}
            <line class="axis" x2={width} y1={axisY} y2={axisY} />
            <g class="watermark" style={{ transform: `translateX(${tideX}px)` }}>
              {isRunning && <line y2={axisY} />}
              <text class={labelsLeft ? 'left' : undefined} x={labelsLeft ? -8 : 8} y={17}>
                {isRunning
                  ? `watermark ${formatTime(watermark)}`
                  : watermark === null
                    ? 'no watermark yet'
                    : 'the input has ended'}
              </text>
            </g>
            {windows.map((window) => (
              <WindowBar
                key={`${window.start} ${window.end}`}
                window={window}
                x={xOf(window.start)}
                width={xOf(window.end) - xOf(window.start)}
              />
            ))}
            {dots.map((row) => (
              <g
                key={row.seq}
                class={`record ${row.outcome}`}
                transform={`translate(${xOf(row.eventTime!)} ${axisY - RECORDS_PX / 2})`}
              >
                <title>{`${row.record}: ${row.outcome}`}</title>
                <circle r={10} />
                <text y={4}>{records!.indexOf(row) + 1}</text>
              </g>
            ))}
          </svg>
        )}
      </div>
    </Card>
  );
}

function WindowBar({ window, x, width }: { window: ShownWindow; x: number; width: number }): VNode {
  const { phase, keys, lane } = window;
  const withKeys = keys > 1 ? `${phase} · ${formatCount(keys)} keys` : phase;
  const label = [`${formatWindow(window)} ${withKeys}`, withKeys, phase].find((text) => text.length * 7 + 14 < width);
  return (
    <g class={`window ${phase}`} transform={`translate(${x} ${TOP_PX + lane * LANE_PX})`}>
      <title>{`${formatWindow(window)} ${withKeys}`}</title>
      <rect x={1.5} width={Math.max(2, width - 3)} height={LANE_PX - 6} rx={6} />
      <text x={width / 2} y={LANE_PX / 2 + 1}>
        {label}
      </text>
    </g>
  );
}

function summaryOf(windows: ShownWindow[], watermark: number | null): string {
  const each = windows.map((window) => `${formatWindow(window)} is ${window.phase}`);
  return [`The watermark is ${formatTime(watermark)}`, ...each].join('; ');
}
