/** Some of Flink's answers, kept so that `npm test` can check them with no Java. */
import { readFileSync, writeFileSync } from 'node:fs';
import { parseLines } from '../support/cluster.js';
import type { FlinkAnswer, FlinkCase } from './cases.js';

const FILE = new URL('../fixtures/flink/answers.jsonl', import.meta.url);

export interface Answered {
  question: FlinkCase;
  answer: FlinkAnswer;
}

export function readFixtures(): Answered[] {
  return parseLines(readFileSync(FILE, 'utf8'));
}

export function writeFixtures(answered: Answered[]) {
  writeFileSync(FILE, answered.map((each) => `${JSON.stringify(each)}\n`).join(''));
}
