/** Notices when one side of a `connect` has numbers for keys and the other their digits, as JSON and CSV would. */

const NEVER_MEET =
  'The keys of one side are numbers, and those of the other are text that spells numbers. 7 and "7" are different keys, so convert one side in its keyBy.';

export class KeySpelling {
  readonly #warn: (sentence: string) => void;
  /** By side: the first key that was not null. */
  readonly #first: unknown[] = [null, null];

  constructor(warn: (sentence: string) => void) {
    this.#warn = warn;
  }

  /** It is given one key of each batch. */
  note(key: unknown, side: number): void {
    if (this.#first[side] !== null || key === null) return;
    this.#first[side] = key;
    const [left = [], right = []] = this.#first.map((first) => [first].flat());
    if (left.some((part, at) => isNumberAndText(part, right[at]) || isNumberAndText(right[at], part)))
      this.#warn(NEVER_MEET);
  }
}

function isNumberAndText(number: unknown, text: unknown): boolean {
  return typeof number === 'number' && typeof text === 'string' && String(Number(text)) === text;
}
