/** What the planner knows of the records on an edge. */
import { isDeepStrictEqual } from 'node:util';
import { prefixesOf } from '../batch/paths.js';
import { quoted } from '../batch/rejection.js';
import { suggest } from '../spelling.js';
import { TEXT } from '../types/field-type.js';
import { closedSchema, type Schema, unionSchema } from '../types/schema.js';
import { APPEND_ONLY, type Changelog, unionChangelog } from './changelog.js';
import type { Path, Report } from './job-error.js';

export interface Stream {
  schema: Schema;
  changelog: Changelog;
  /** Where some of its records come from that have no event time, as an input is written. */
  untimedFrom: string | undefined;
  /** The same for records with no watermarks. */
  unmarkedFrom: string | undefined;
  /** A source of its records that may never end. */
  endlessFrom: string | undefined;
  /** Some of its watermarks are a strict source's. */
  strict: boolean;
  /** A node upstream says `onError: fail`. */
  failOnError: boolean;
  /** The nearest node, since the last keyed one, that is sent records round robin. A key's may overtake each other. */
  reorderedAt: { id: string; parallelism: number; orderedParallelism: number } | undefined;
  /** Set if its rows are the results of windows. */
  windows: WindowResults | undefined;
}

/**
 * The shape of windows that all keys share. Each row then has its window's last instant as its event time, and comes
 * before the watermark reaches that, whatever has become of its fields, so `top` can rank by that time. Otherwise, why
 * the results cannot be ranked window by window, with the way out.
 */
export type WindowResults = { window: object } | { problem: string };

const REJECTION_SCHEMA = closedSchema([
  { name: 'raw', type: TEXT },
  { name: 'reason', type: TEXT },
  { name: 'partition' },
  { name: 'position' },
]);

export function rejectedStream(id: string, input: Stream): Stream {
  const from = `${id}.rejected`;
  const timing = { untimedFrom: from, unmarkedFrom: from, windows: undefined };
  return { ...input, schema: REJECTION_SCHEMA, changelog: APPEND_ONLY, ...timing };
}

export function union(streams: readonly Stream[]): Stream {
  return {
    schema: unionSchema(streams.map(({ schema }) => schema)),
    changelog: unionChangelog(streams.map(({ changelog }) => changelog)),
    untimedFrom: streams.find((stream) => stream.untimedFrom)?.untimedFrom,
    unmarkedFrom: streams.find((stream) => stream.unmarkedFrom)?.unmarkedFrom,
    endlessFrom: streams.find((stream) => stream.endlessFrom)?.endlessFrom,
    strict: streams.some((stream) => stream.strict),
    failOnError: streams.some((stream) => stream.failOnError),
    reorderedAt: streams.find((stream) => stream.reorderedAt)?.reorderedAt,
    windows: streams.map(({ windows }) => windows).reduce(unionWindows),
  };
}

function unionWindows(one: Stream['windows'], other: Stream['windows']): Stream['windows'] {
  if (!one || !other) return undefined;
  if (isDeepStrictEqual(one, other) || 'problem' in one) return one;
  if ('problem' in other) return other;
  return { problem: 'Its inputs are the results of different windows. Rank each in a step of its own.' };
}

/** Reports each field that the records are known to lack. Of a path, only its start can be known. */
export function checkFields({ fields, isOpen }: Schema, used: readonly string[], path: Path, report: Report): void {
  if (isOpen) return;
  const known = new Set(fields.map(({ name }) => name));
  for (const field of used) {
    if (prefixesOf(field).some((prefix) => known.has(prefix))) continue;
    const isPair = known.has('left') && known.has('right');
    const hint = isPair ? `After a join, write left.${field} or right.${field}.` : suggest(field, known, 'fields');
    report(path, `The records have no field ${quoted(field)}. ${hint}`);
  }
}
