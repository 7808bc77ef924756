/** The `custom` sink: a job's own batch writer. Each write is awaited, so none is open at a barrier. */
import type { SinkNodeOf } from '../contracts/connectors.js';
import type { ConnectorContext } from '../contracts/context.js';
import type { Sink } from '../contracts/sink.js';

export function createCustomSink(node: SinkNodeOf<'custom'>, context: ConnectorContext): Sink {
  const code = context.code.of(node.id);
  const writer = code.functions.writer!;
  let opened = false;

  async function call(run: () => unknown): Promise<void> {
    try {
      await run();
    } catch (error) {
      // Whatever it writes to may be back after a restart.
      throw code.failure(error, false);
    }
  }

  return {
    async start() {
      await call(() => writer.open?.({ index: context.index, signal: context.signal }));
      opened = true;
    },
    write: (batch) => call(() => writer.write([...batch.records()])),
    prepare: () => Promise.resolve(undefined),
    close: () => call(() => opened && writer.close?.()),
  };
}
