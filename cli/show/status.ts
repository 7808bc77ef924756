/** A job's status for people. */
import type { JobStatus, NodeStatus } from '../../shared/api/status.js';
import { describeBytes } from '../../shared/describe-bytes.js';
import { counted, plainText, shorten, showTable, showTime, showWarnings, showWatermark } from './text.js';

const SAMPLES_SHOWN = 3;
const SAMPLE_LENGTH = 100;

export interface Totals {
  read: number;
  late: number;
  rejected: number;
}

export function totalsOf(status: JobStatus): Totals {
  const totals = { read: 0, late: 0, rejected: 0 };
  for (const node of Object.values(status.nodes)) {
    if (node.type === 'source') totals.read += node.in;
    totals.late += node.late;
    totals.rejected += node.rejected;
  }
  return totals;
}

export function showState({ state, waitingFor }: JobStatus): string {
  return waitingFor === undefined ? state : `${state} (waiting for ${waitingFor})`;
}

export function showStatus(status: JobStatus): string {
  const { lastCheckpoint, error } = status;
  const restart = status.restarts.at(-1);
  const facts = {
    Job: `${status.name} (${status.id})`,
    State: `${showState(status)}, attempt ${status.attempt}`,
    Error: error?.message,
    Restarted: restart && `${showTime(restart.at)}: ${restart.cause.message}`,
    Guarantee: status.guarantee,
    Checkpoint: lastCheckpoint ? `${lastCheckpoint.id}, at ${showTime(lastCheckpoint.completedAt)}` : 'none',
    Savepoints: status.savepoints.map(({ id }) => id).join(', '),
  };
  const table = showTable(
    ['NODE', 'TYPE', 'SUBTASKS', 'IN', 'OUT', 'LATE', 'REJECTED', 'WATERMARK', 'STATE'],
    Object.entries(status.nodes).map(([id, node]) => [
      id,
      showNodeType(node.type, node.connector),
      node.parallelism,
      node.in,
      node.out,
      node.late,
      node.rejected,
      showWatermark(node.watermark),
      showKeyedState(node),
    ]),
  );
  const heading = Object.entries(facts).flatMap(([name, fact]) => (fact ? name.padEnd(12) + plainText(fact) : []));
  const paragraphs = [heading, showWarnings(status.warnings), [table], showJoins(status), showSetAside(status)];
  return paragraphs.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n');
}

function showKeyedState({ keyedState }: NodeStatus): string {
  if (!keyedState) return '-';
  const { keys, rows, bytes } = keyedState;
  return [
    ...(keys === undefined ? [] : [counted(keys, 'key')]),
    ...(rows === undefined ? [] : [counted(rows, 'row')]),
    describeBytes(bytes),
  ].join(', ');
}

function showJoins({ nodes }: JobStatus): string[] {
  const rows = Object.entries(nodes).flatMap(([id, { join }]) =>
    Object.entries(join ?? {}).map(([side, { matched, unmatched, arrived }]) => [
      id,
      side,
      arrived,
      matched,
      unmatched,
    ]),
  );
  return rows.length === 0 ? [] : [showTable(['JOIN', 'SIDE', 'ARRIVED', 'MATCHED', 'UNMATCHED'], rows)];
}

export function showNodeType(type: string, connector: string | undefined): string {
  return connector === undefined ? type : `${connector} ${type}`;
}

/** Which nodes found records late or rejected them, with examples that say why. */
export function showSetAside(status: JobStatus): string[] {
  const nodes = Object.entries(status.nodes);
  return [
    ...nodes.flatMap(([id, node]) => [...showRejected(id, node), ...showLate(id, node)]),
    ...nodes
      .flatMap(([id, { latenessAdvice, joinAdvice = [] }]) =>
        [latenessAdvice ?? [], joinAdvice].flat().map((advice) => `${id}: ${advice}`),
      )
      .filter((advice) => !status.warnings.includes(advice)),
  ].map(plainText);
}

function showRejected(id: string, { rejected, rejectedSamples }: NodeStatus): string[] {
  if (rejected === 0) return [];
  // One example of each kind of fault says more than three of the same. Reasons differ in the values that they quote.
  const byKind = new Map(rejectedSamples.toReversed().map((each) => [each.reason.replace(/".*"|\d+/g, ''), each]));
  const examples = rejectedSamples.filter((each) => [...byKind.values()].includes(each)).slice(0, SAMPLES_SHOWN);
  return [
    `${id} rejected ${counted(rejected, 'record')} (all go to ${id}.rejected)${examples.length > 0 ? ':' : '.'}`,
    ...examples.flatMap(({ raw, reason, partition, position }) => {
      const source = typeof partition === 'number' ? `partition ${partition}` : partition;
      const place = source === null ? '' : `${source}${position === null ? '' : `:${position}`}: `;
      return [`  ${place}${reason}`, `    ${shorten(raw, SAMPLE_LENGTH)}`];
    }),
  ];
}

function showLate(id: string, { late, lateSamples: [sample] }: NodeStatus): string[] {
  if (late === 0) return [];
  const heading = `${id} found ${counted(late, 'record')} late (all go to ${id}.late)`;
  if (sample === undefined) return [`${heading}.`];
  return [
    `${heading}:`,
    `  a record of ${showTime(sample.time)} came when the watermark was ${showWatermark(sample.watermark)}`,
    `    ${shorten(sample.raw, SAMPLE_LENGTH)}`,
  ];
}
