/** The questions put to Flink, and its answers. Oracle.java is the other side, with a `Question` for each kind. */
import { execFile } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { windowCases } from '../model/cases.js';
import type { Row } from '../model/stream.js';
import type { Generator } from '../model/watermarks.js';
import type { WindowStep } from '../model/windows.js';
import { temporaryFolder } from '../support/processes.js';
import { javaArguments } from './java.js';

export interface FlinkCase {
  parallelism: number;
  step: Omit<WindowStep, 'aggregates'>;
  generator: Generator;
  records: Row[];
}

/** Records are named by their ids. */
export interface FlinkAnswer {
  results: {
    time: number;
    firing: { start: number; end: number; ids: number[]; watermark: number; subtask: number };
  }[];
  late: number[];
}

export function flinkCases(count: number, seed: number): FlinkCase[] {
  const cases = windowCases({ kinds: ['tumbling', 'sliding', 'session'] }).filter(({ records }) => records.length > 0);
  return fc.sample(cases, { seed, numRuns: count, unbiased: true }).map(({ step, generator, records }, index) => ({
    parallelism: (index % 4) + 1,
    step: { key: step.key, window: step.window, allowedLatenessMs: step.allowedLatenessMs },
    generator,
    records: withoutNullKeys(records, step.key),
  }));
}

/** Flink refuses a null key, though not a list that holds one. */
export function withoutNullKeys(records: Row[], key: readonly string[]): Row[] {
  return records.map((record) => (key.length === 1 ? { ...record, key: record.key ?? 'none' } : record));
}

export async function askFlink<Answer = FlinkAnswer>(cases: readonly object[]): Promise<Answer[]> {
  const folder = temporaryFolder();
  const files = [join(folder, 'cases.json'), join(folder, 'answers.json')] as const;
  try {
    writeFileSync(files[0], JSON.stringify(cases));
    // The JVM does little of anything for long, so its optimizing compiler would only take time away.
    const options = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xmx2g', `-Djava.io.tmpdir=${folder}`];
    await promisify(execFile)('java', [...options, ...javaArguments('oracle.Oracle'), ...files]);
    return JSON.parse(readFileSync(files[1], 'utf8'));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
