/** What the planner knows of the records on an edge. */
import { quoted } from '../batch/rejection.js';
import { suggest } from '../spelling.js';
import type { Path, Report } from './job-error.js';
import type { Port } from './plan.js';

export interface Stream {
  /** Undefined where only the data can tell. */
  fields: readonly string[] | undefined;
  /** Where some of its records come from that have no event time, as an input is written. */
  untimedFrom: string | undefined;
  /** The same for records with no watermarks. */
  unmarkedFrom: string | undefined;
  /** Some of its watermarks are a strict source's. */
  strict: boolean;
  /** A node upstream says `onError: fail`. */
  failOnError: boolean;
  /** For a window's results: its key fields, while they and `windowStart` are unchanged. */
  windowKey: string[] | undefined;
  /** For sessions' results: their key fields. */
  sessionKey?: string[] | undefined;
}

export type Outputs = Record<Port, Stream>;

const REJECTION_FIELDS = ['raw', 'reason', 'partition', 'position'];

export function outputsOf(id: string, out: Stream, late: Stream = out): Outputs {
  const from = `${id}.rejected`;
  return {
    out,
    late,
    rejected: {
      ...out,
      fields: REJECTION_FIELDS,
      untimedFrom: from,
      unmarkedFrom: from,
      windowKey: undefined,
      sessionKey: undefined,
    },
  };
}

/** A field that only some of the streams have is null in the records of the others. */
export function union(streams: readonly Stream[]): Stream {
  const windowKey = streams[0]?.windowKey;
  return {
    fields: streams.every(({ fields }) => fields) ? [...new Set(streams.flatMap(({ fields }) => fields!))] : undefined,
    untimedFrom: streams.find((stream) => stream.untimedFrom)?.untimedFrom,
    unmarkedFrom: streams.find((stream) => stream.unmarkedFrom)?.unmarkedFrom,
    strict: streams.some((stream) => stream.strict),
    failOnError: streams.some((stream) => stream.failOnError),
    windowKey: streams.length === 1 ? windowKey : undefined,
    sessionKey: streams.length === 1 ? streams[0]!.sessionKey : undefined,
  };
}

export function checkFields(stream: Pick<Stream, 'fields'>, used: readonly string[], path: Path, report: Report): void {
  if (!stream.fields) return;
  const known = new Set(stream.fields);
  for (const field of used) {
    if (!known.has(field))
      report(path, `The records have no field ${quoted(field)}. ${suggest(field, known, 'fields')}`);
  }
}
