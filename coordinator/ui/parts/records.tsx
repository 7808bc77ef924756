/** Tables of users' records: results, samples of what was set aside, and the trace. */
import type { VNode } from 'preact';
import type { ResultRow } from '../../../shared/api/requests.js';
import type { JobStatus } from '../../../shared/api/status.js';
import type { TraceRow } from '../../../shared/api/trace.js';
import { describeSpan } from '../../../shared/time/describe.js';
import { formatClock, formatTime, formatWindow } from '../format.js';
import type { ShownTable } from '../watch-job.js';
import { Card, type Column, Pill, Table, type Tone } from './basics.js';
import type { Span } from './timeline-layout.js';

const SAMPLES_SHOWN = 5;
const RESULT_FIELDS_MAX = 12;
const CELL_CHARACTERS_MAX = 200;

type Valued = Pick<ResultRow, 'value'>;

function fieldsOf({ value }: Valued): Map<string, unknown> {
  const isRecord = typeof value === 'object' && value !== null && !Array.isArray(value);
  return new Map(Object.entries(isRecord ? value : { value }));
}

export function windowOf(row: Valued): Span | undefined {
  const fields = fieldsOf(row);
  const [start, end] = [fields.get('windowStart'), fields.get('windowEnd')];
  return typeof start === 'number' && typeof end === 'number' ? { start, end } : undefined;
}

function cellText(value: unknown): string {
  const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
  return text.length > CELL_CHARACTERS_MAX ? `${text.slice(0, CELL_CHARACTERS_MAX)}…` : text;
}

function columnsOf(rows: readonly Valued[]): Column<Valued>[] {
  const hasWindows = rows.every(windowOf);
  const names = [...new Set(rows.flatMap((row) => [...fieldsOf(row).keys()]))]
    .filter((name) => !hasWindows || (name !== 'windowStart' && name !== 'windowEnd'))
    .slice(0, RESULT_FIELDS_MAX);
  const window: Column<Valued> = { title: 'Window', kind: 'code', cell: (row) => formatWindow(windowOf(row)!) };
  return [
    ...(hasWindows ? [window] : []),
    ...names.map((name): Column<Valued> => ({
      title: name,
      kind: 'text',
      cell: (row) => cellText(fieldsOf(row).get(name)),
    })),
  ];
}

export function Results({ title, rows }: { title: string; rows: readonly ResultRow[] }): VNode {
  const seq: Column<ResultRow> = { title: 'Seq', kind: 'code', cell: (row) => <span class="muted">{row.seq}</span> };
  return (
    <Card title={title} aside={<p class="muted">newest first</p>}>
      <Table
        columns={[seq, ...columnsOf(rows)]}
        rows={rows.toReversed()}
        keyOf={(row) => row.seq}
        empty="No rows yet."
      />
    </Card>
  );
}

/** What an updating stream adds up to. */
export function CurrentTable({ sink, rows: values, hasMore, refusal }: ShownTable): VNode {
  const rows = values.map((value) => ({ value }));
  const which = hasMore ? `the first ${rows.length} of its current rows` : 'its current rows';
  return (
    <Card title={`Table in ${sink}`} aside={<p class="muted">{which}</p>}>
      <Table columns={columnsOf(rows)} rows={rows} empty={refusal ?? 'No rows now.'} />
    </Card>
  );
}

export function Samples({ nodes }: Pick<JobStatus, 'nodes'>): VNode {
  const entries = Object.entries(nodes);
  const late = entries.flatMap(([id, node]) =>
    node.lateSamples.slice(-SAMPLES_SHOWN).map((sample) => ({ id, ...sample })),
  );
  const rejected = entries.flatMap(([id, node]) =>
    node.rejectedSamples.slice(-SAMPLES_SHOWN).map((sample) => ({ id, ...sample })),
  );
  const common: Column<{ id: string; raw: string }>[] = [
    { title: 'At', cell: (sample) => sample.id },
    { title: 'Record', kind: 'text', cell: (sample) => cellText(sample.raw) },
  ];
  const whyLate = ({ time, watermark }: (typeof late)[number]): string =>
    `${formatClock(time)} is ${watermark === null ? '' : describeSpan(watermark - time)} behind the watermark`;
  const whyRejected = ({ reason, partition, position }: (typeof rejected)[number]): string =>
    position === null ? reason : `${reason} (partition ${partition}, position ${position})`;

  return (
    <>
      <Card title="Late records" aside={<p class="muted">samples</p>}>
        <Table columns={[...common, { title: 'Why', cell: whyLate }]} rows={late} empty="No record has been late." />
      </Card>
      <Card title="Rejected records" aside={<p class="muted">samples</p>}>
        <Table
          columns={[...common, { title: 'Why', cell: whyRejected }]}
          rows={rejected}
          empty="No record has been rejected."
        />
      </Card>
    </>
  );
}

const OUTCOME_TONES: Record<TraceRow['outcome'], Tone> = {
  waiting: 'info',
  fired: 'good',
  'fired-again': 'warn',
  late: 'bad',
  rejected: 'bad',
  filtered: 'plain',
  processed: 'good',
  written: 'good',
  kept: 'good',
  duplicate: 'plain',
  'taken-back': 'plain',
  matched: 'good',
  unmatched: 'plain',
};

export function TraceTable({ rows, empty }: { rows: readonly TraceRow[]; empty: string }): VNode {
  const time = (title: string, read: (row: TraceRow) => number | null): Column<TraceRow> => ({
    title,
    kind: 'code',
    cell: (row) => row.outcome !== 'rejected' && <span title={formatTime(read(row))}>{formatClock(read(row))}</span>,
  });
  const isParallel = new Set(rows.flatMap((row) => row.stampedBy ?? [])).size > 1;
  const via: Column<TraceRow> = { title: 'Seen by', kind: 'code', cell: (row) => row.stampedBy };
  const columns: Column<TraceRow>[] = [
    { title: '#', kind: 'code', cell: (row) => <span class="muted">{rows.indexOf(row) + 1}</span> },
    { title: 'Key', kind: 'text', cell: (row) => <span title={row.record}>{row.key ?? row.record}</span> },
    time('Event time', (row) => row.eventTime),
    ...(isParallel ? [via] : []),
    time('Highest seen', (row) => row.highestTime),
    time('Watermark', (row) => row.watermark),
    { title: 'Windows', kind: 'code', cell: (row) => row.windows.map((window) => <div>{formatWindow(window)}</div>) },
    {
      title: 'Outcome',
      cell: (row) => (
        <>
          <Pill tone={OUTCOME_TONES[row.outcome]}>{row.outcome.replace('-', ' ')}</Pill>{' '}
          <span class="muted">{row.reason}</span>
        </>
      ),
    },
  ];
  return <Table columns={columns} rows={rows} keyOf={(row) => row.seq} empty={empty} />;
}
