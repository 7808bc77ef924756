import { expect, onTestFinished } from 'vitest';
import { Collected } from './decode.js';

/** Polls as the runtime does: after anything but records, only once it has been woken. */
export class Reading extends Collected {
  status;
  #wake = () => {};

  constructor(source, name, position) {
    super();
    this.reader = source.open(name, position && JSON.parse(JSON.stringify(position)), () => this.#wake());
    onTestFinished(() => this.reader.close());
  }

  async until(isDone, rows = 100) {
    while (!isDone(this)) {
      const polled = this.reader.poll(rows);
      this.status = typeof polled === 'string' ? polled : 'data';
      if (this.status === 'data') this.add(polled);
      else if (!isDone(this)) await this.woken();
    }
    return this;
  }

  woken() {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  toEnd() {
    return this.until(({ status }) => status === 'ended');
  }

  /** The field `n` of all records so far, once there are `count` and the reader is at rest. */
  async numbers(count, rest = 'empty') {
    this.status = undefined;
    await this.until(({ records, status }) => records.length >= count && status === rest);
    expect(this.rejected).toEqual([]);
    return this.records.map(({ n }) => Number(n));
  }

  stop() {
    this.reader.close();
    return this.reader.position();
  }
}
