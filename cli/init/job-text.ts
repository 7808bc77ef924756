/** Writes the job, with comments that say what was found and what to change. */
import { basename } from 'node:path';
import type { TimeSpec } from '../../shared/job/specs.js';
import { formatDuration } from '../../shared/time/duration.js';
import { counted, plainText, showTime } from '../show/text.js';
import type { Measured } from './measure.js';
import type { Sample } from './sample.js';

export interface Findings {
  path: string;
  sample: Sample;
  fields: string[];
  time: TimeSpec;
  key: string | undefined;
  measure: string | undefined;
  measured: Measured;
}

const HOUR_MS = 3_600_000;
const RESERVED_WORD =
  /^(?:true|false|null|undefined|NaN|Infinity|class|new|in|this|default|delete|typeof|function|if|do|for|case|var|let|with|return|import|export)$/i;

/** Names from a file stay text, whatever they hold. */
function scalar(text: string): string {
  return /^[a-z_][\w./-]*$/i.test(text) && !RESERVED_WORD.test(text) ? text : JSON.stringify(text);
}

function mapping(entries: Record<string, string | string[] | undefined>): string {
  const pairs = Object.entries(entries).flatMap(([name, value]) => {
    if (value === undefined) return [];
    return `${name}: ${Array.isArray(value) ? `[${value.map(scalar).join(', ')}]` : scalar(value)}`;
  });
  return `{ ${pairs.join(', ')} }`;
}

function comment(text: string): string {
  return `# ${plainText(text).replace(/[\u2028\u2029]/g, ' ')}`;
}

function watermarkLines({ sample, measured }: Findings): string[] {
  const { outOfOrder, delayMs, keepsAll, earliestMs, latestMs } = measured;
  const future = latestMs > Date.now() + HOUR_MS ? ', maxFuture: off' : '';
  const aboutFuture = future
    ? [comment('Some times lie in the future. Without `maxFuture: off` they would be rejected.')]
    : [];
  // What lies beyond the sample could then be any distance behind.
  if (!sample.isWhole && delayMs > (latestMs - earliestMs) / 2) {
    const why = 'The records are in no order of time, so no delay would do: windows fire when the input ends.';
    return [comment(why), ...aboutFuture, `watermark: { type: none${future} }`];
  }
  const share = outOfOrder < 0.001 ? 'Under 0.1%' : `${(outOfOrder * 100).toFixed(1)}%`;
  const found =
    outOfOrder === 0
      ? 'The sample is in order of time.'
      : `${share} of the sample is out of order; this delay keeps ${keepsAll ? 'all' : '99.9%'} of it.`;
  return [
    comment(found),
    comment('A longer delay loses fewer records as late, and makes each window wait longer.'),
    ...aboutFuture,
    `watermark: { type: bounded, delay: ${formatDuration(delayMs)}${future} }`,
  ];
}

function sourceLines(findings: Findings): string[] {
  const { path, sample, fields, time } = findings;
  const { type, encoding } = sample.format;
  const columns = sample.format.type === 'csv' ? sample.format.columns : undefined;
  const format = time.format === 'auto' ? undefined : time.format;
  return [
    'type: file',
    comment('A file, a folder or a glob. Add `follow: true` to go on reading what is added.'),
    `path: ${scalar(path)}`,
    comment(columns ? 'The file has no header, so these names are made up.' : `The fields: ${fields.join(', ')}`),
    `format: ${mapping({ type, columns, encoding })}`,
    comment('`zone` applies to times that are written without an offset.'),
    `time: ${mapping({ field: time.field, format, zone: time.zone })}`,
    ...watermarkLines(findings),
  ];
}

function windowLines({ key, measure, measured }: Findings): string[] {
  const isName = /^[a-z_]\w*$/i.test(measure ?? '') && !RESERVED_WORD.test(measure ?? '');
  const value = isName ? measure : `field(${JSON.stringify(measure)})`;
  const aggregates = [
    ['count', 'count()'],
    ...(measure
      ? [
          ['total', `sum(${value})`],
          ['mean', `avg(${value})`],
        ]
      : []),
  ];
  const spell = (expression: string): string =>
    /^[\w()]+$/.test(expression) ? expression : JSON.stringify(expression);
  return [
    'type: window',
    'input: events',
    ...(key
      ? [comment('A result for each value of this field. Remove it for one result a window.'), `key: ${scalar(key)}`]
      : [comment('Add `key: <field>` for a result for each of its values.')]),
    comment('There are also sliding, session and calendar windows.'),
    `window: { type: tumbling, size: ${measured.windowSize} }`,
    'aggregates:',
    ...aggregates.map(([name, expression]) => `  ${name === key ? `${name}OfWindow` : name}: ${spell(expression!)}`),
  ];
}

export function jobText(findings: Findings): string {
  const { path, sample, measured } = findings;
  const name = basename(path)
    .replace(/\..*/, '')
    .replace(/[^a-z\d]+/gi, '-')
    .replace(/^-|-$/g, '')
    .slice(0, 40);
  const records = `${sample.isWhole ? 'the' : 'the first'} ${counted(measured.records, 'record')}`;
  const indented = (lines: string[]): string[] => lines.map((line) => `    ${line}`);
  return [
    comment(
      `Fitted to ${records} of ${path}, from ${showTime(measured.earliestMs)} to ${showTime(measured.latestMs)}.`,
    ),
    `name: ${scalar(name || 'events')}`,
    'sources:',
    '  events:',
    ...indented(sourceLines(findings)),
    'steps:',
    '  windows:',
    ...indented(windowLines(findings)),
    'sinks:',
    '  out: { type: print, input: windows }',
    `  ${comment('To keep the results, or the records that came too late:')}`,
    `  ${comment('saved: { type: file, input: windows, path: results, format: { type: csv } }')}`,
    `  ${comment('late: { type: file, input: windows.late, path: late }')}`,
    '',
  ].join('\n');
}
