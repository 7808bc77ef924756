/** One TCP connection as records. It has a decoder of its own, so its lines never mix with another's. */
import type { Socket } from 'node:net';
import { setAside } from '../../../shared/batch/rejection.js';
import type { Decoded, StreamDecoder } from '../../contracts/format.js';

/** Past this the socket is paused, and TCP slows the sender. */
const UNREAD_BYTES_MAX = 256 << 10;

export class Connection {
  /** Why it broke, if it did. */
  error: Error | undefined;
  readonly #socket: Socket;
  readonly #decoder: StreamDecoder;
  /** `cut`: no more bytes come, though the sender had not finished. `leftover`: all whole lines of those are read. */
  #state: 'open' | 'ended' | 'cut' | 'leftover' = 'open';

  constructor(socket: Socket, decoder: StreamDecoder, wake: () => void) {
    this.#socket = socket;
    this.#decoder = decoder;
    socket.setKeepAlive(true, 60_000);
    socket.on('data', (bytes: Buffer) => {
      this.#decoder.push(bytes);
      if (this.#decoder.bufferedBytes > UNREAD_BYTES_MAX) socket.pause();
      wake();
    });
    socket.on('end', () => {
      this.#decoder.end();
      this.#state = 'ended';
      wake();
    });
    socket.on('error', (error) => {
      if (this.#state === 'open') this.error = error;
      this.cut();
      wake();
    });
  }

  poll(rowsWanted: number): Decoded | 'empty' | 'ended' {
    const decoded = this.#decoder.next(rowsWanted);
    if (decoded) return this.#state === 'leftover' ? asCutShort(decoded) : decoded;
    switch (this.#state) {
      case 'open':
        this.#socket.resume();
        return 'empty';
      case 'cut':
        this.#state = 'leftover';
        this.#decoder.end();
        return this.poll(rowsWanted);
      case 'ended':
      case 'leftover':
        return 'ended';
    }
  }

  /** Hangs up. What has arrived can still be polled. */
  cut(): void {
    if (this.#state === 'open') {
      this.#state = 'cut';
      const held = this.#socket.removeAllListeners('data').read() as Buffer | null;
      if (held) this.#decoder.push(held);
    }
    this.#socket.destroy();
  }
}

/** Half a line may well parse, as `a,15` does for `a,1500`. */
function asCutShort({ batch, rejected }: Decoded): Decoded {
  const reason = 'the connection closed in the middle of this line';
  const cut = setAside(
    batch,
    Array.from({ length: batch.length }, (_, row) => ({ row, reason })),
  );
  return { batch: cut.kept, rejected: [...rejected, ...cut.rejected] };
}
