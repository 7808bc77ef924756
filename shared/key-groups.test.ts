import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as model from '../test/model/key-groups.js';
import { hashKey, hashUtf8, keyGroupOf, subtaskOfGroup } from './key-groups.js';

describe('key groups', () => {
  it.each([
    ['0001', 1477633, 0, 0, 0],
    ['hello', 99162322, 35, 0, 1],
    ['world', 113318802, 66, 1, 2],
    ['flink', 97520992, 98, 2, 3],
    ['', 0, 94, 2, 2],
    [null, 0, 94, 2, 2],
    [-1, 0, 94, 2, 2],
    ['\u{1F600}', 1772899, 54, 1, 1],
    [42, 42, 29, 0, 0],
    [1_700_000_000_000, -807048821, 64, 1, 2],
    [1_700_000_000_000n, -807048821, 64, 1, 2],
  ])('hash %s to %i, in group %i, on subtask %i of 3 and %i of 4, as Flink does', (key, hash, group, of3, of4) => {
    expect(hashKey(key)).toBe(hash);
    expect(keyGroupOf(hash, 128)).toBe(group);
    expect([subtaskOfGroup(group, 3, 128), subtaskOfGroup(group, 4, 128)]).toEqual([of3, of4]);
  });

  it('agree with arithmetic in big integers', () => {
    const field = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.maxSafeInteger(),
      fc.double({ noNaN: true }),
      fc.boolean(),
    );
    const property = fc.property(fc.array(fc.option(field)), fc.integer({ min: 1, max: 32768 }), (fields, groups) => {
      expect(keyGroupOf(hashKey(fields.length === 1 ? fields[0] : fields), groups)).toBe(
        model.keyGroupOf(fields, groups),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it.each(['plain', 'größe', '日本\u{1F600}'])('hash the UTF-8 of %s as the string', (text) => {
    const bytes = Buffer.from(`,${text},`);
    expect(hashUtf8(bytes, 1, bytes.length - 1)).toBe(hashKey(text));
  });
});
