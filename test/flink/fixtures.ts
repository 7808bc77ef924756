/** Some of Flink's answers, kept so that `npm test` can check them with no Java. */
import { readFileSync, writeFileSync } from 'node:fs';
import { parseLines } from '../support/cluster.js';
import type { FlinkAnswer, FlinkCase } from './cases.js';
import type { JoinAnswer, JoinCase } from './join-cases.js';

/** By the name of its file. */
interface Answered {
  windows: { question: FlinkCase; answer: FlinkAnswer };
  joins: { question: JoinCase; answer: JoinAnswer };
}

const fileOf = (name: string) => new URL(`../fixtures/flink/${name}.jsonl`, import.meta.url);

export function readFixtures<Name extends keyof Answered>(name: Name): Answered[Name][] {
  return parseLines(readFileSync(fileOf(name), 'utf8'));
}

export function writeFixtures<Name extends keyof Answered>(name: Name, answered: Answered[Name][]) {
  writeFileSync(fileOf(name), answered.map((each) => `${JSON.stringify(each)}\n`).join(''));
}
