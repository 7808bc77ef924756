/**
 * How a request and its reply are laid out. From some version on, each kind of request is "flexible": lengths are
 * varints, and every structure ends in tagged fields. These classes hide that, so that one description serves both.
 */
import { ProtocolError, protocolErrorsCodesById, type Reader, Writer } from '@platformatic/kafka';

export interface Request<Ask, Reply> {
  /** As in Kafka's protocol guide. */
  name: string;
  key: number;
  /** Those that `write` and `read` know. */
  versions: readonly [oldest: number, newest: number];
  flexibleFrom: number;
  write(out: RequestWriter, ask: Ask, version: number): void;
  /** It may stop at the last field that it needs. */
  read(reply: ReplyReader, version: number): Reply;
}

export class RequestWriter {
  readonly #writer = Writer.create();
  readonly #isFlexible: boolean;

  constructor(isFlexible: boolean) {
    this.#isFlexible = isFlexible;
  }

  int8(value: number): this {
    this.#writer.appendInt8(value);
    return this;
  }

  int16(value: number): this {
    this.#writer.appendInt16(value);
    return this;
  }

  int32(value: number): this {
    this.#writer.appendInt32(value);
    return this;
  }

  int64(value: number | bigint): this {
    this.#writer.appendInt64(BigInt(value));
    return this;
  }

  boolean(value: boolean): this {
    return this.int8(Number(value));
  }

  string(value: string | null): this {
    this.#writer.appendString(value, this.#isFlexible);
    return this;
  }

  bytes(value: Buffer): this {
    this.#writer.appendBytes(value, this.#isFlexible);
    return this;
  }

  /** Of numbers or strings. */
  list<T>(items: T[], write: (item: T) => void): this {
    this.#writer.appendArray(items, (_, item) => write(item), this.#isFlexible, false);
    return this;
  }

  structures<T>(items: T[], write: (item: T) => void): this {
    this.#writer.appendArray(items, (_, item) => write(item), this.#isFlexible, this.#isFlexible);
    return this;
  }

  finish(): Writer {
    return this.#isFlexible ? this.#writer.appendTaggedFields() : this.#writer;
  }
}

export class ReplyReader {
  readonly #reader: Reader;
  readonly #isFlexible: boolean;

  constructor(reader: Reader, isFlexible: boolean) {
    this.#reader = reader;
    this.#isFlexible = isFlexible;
  }

  skip(bytes: number): this {
    this.#reader.skip(bytes);
    return this;
  }

  /** Most replies start with it. A broker that throttles a client also holds its next request back. */
  skipThrottleTime(): this {
    return this.skip(4);
  }

  /** Reads an error code, and throws unless it is none. */
  expectNoError(): this {
    throwIfError(this.int16());
    return this;
  }

  int16(): number {
    return this.#reader.readInt16();
  }

  int32(): number {
    return this.#reader.readInt32();
  }

  int64(): bigint {
    return this.#reader.readInt64();
  }

  /** Null is empty, here and below. */
  string(): string {
    return this.#reader.readString(this.#isFlexible);
  }

  bytes(): Buffer {
    return this.#reader.readBytes(this.#isFlexible);
  }

  list<T>(read: () => T): T[] {
    return this.#reader.readArray(read, this.#isFlexible, false);
  }

  structures<T>(read: () => T): T[] {
    return this.list(() => {
      const item = read();
      if (this.#isFlexible) this.#skipTaggedFields();
      return item;
    });
  }

  /** The library's own way is right only if there are none. */
  #skipTaggedFields(): void {
    for (let left = this.#reader.readUnsignedVarInt(); left > 0; left--) {
      this.#reader.readUnsignedVarInt();
      this.skip(this.#reader.readUnsignedVarInt());
    }
  }
}

export function throwIfError(errorCode: number): void {
  if (errorCode !== 0)
    throw new ProtocolError(errorCode in protocolErrorsCodesById ? errorCode : 'UNKNOWN_SERVER_ERROR');
}
