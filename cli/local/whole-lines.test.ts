import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { wholeLines } from './whole-lines.js';

test('passes on only whole lines', async () => {
  const chunks = ['a', 'b\nc\nd', 'e', '\n', 'cut sho'].map((text) => Buffer.from(text));
  const pieces = await Readable.from(wholeLines(Readable.from(chunks))).toArray();
  expect(pieces.map(String)).toEqual(['ab\nc\n', 'de\n']);
});
