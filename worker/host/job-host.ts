/** The inside of a job's thread: its slots, and the messages to and from the worker. The simulator runs it unthreaded. */
import { setMaxListeners } from 'node:events';
import type { Clock } from '../../shared/clock.js';
import { StrandlineError } from '../../shared/errors.js';
import type { LoadedJob } from '../../shared/job/bundle.js';
import type { Log } from '../../shared/log.js';
import type { SlotEvent } from '../../shared/protocol/control.js';
import type { SubtaskReport } from '../../shared/protocol/report.js';
import type { Storage } from '../../shared/storage/storage.js';
import type { Connectors } from '../contracts/connectors.js';
import { decodeFrame, type Element, type Frame } from '../exchange/frames.js';
import { encodeOrCut } from '../exchange/large-batches.js';
import { Slot } from '../runtime/slot.js';
import { BundledCode } from './job-code.js';
import type { FromThread, ThreadSetup, ToThread } from './thread-messages.js';

export interface HostEnvironment {
  clock: Clock;
  storage: Storage;
  connectors: Connectors;
  /** A TypeScript job that is at hand. Otherwise its bundle is fetched from storage. */
  code?: LoadedJob | undefined;
  post: (message: FromThread) => void;
}

export class JobHost {
  readonly #environment: HostEnvironment;
  readonly #code: BundledCode;
  readonly #slots = new Map<number, Slot>();
  readonly #abort = new AbortController();
  readonly #deployed: Promise<unknown>;
  /** Each subtask waits for its own lines, so there is at most one entry for each. */
  readonly #printing: (() => void)[] = [];

  constructor(setup: ThreadSetup, environment: HostEnvironment) {
    this.#environment = environment;
    this.#code = new BundledCode(environment.code);
    setMaxListeners(0, this.#abort.signal);
    for (const index of setup.slots) this.#slots.set(index, this.#createSlot(index, setup));
    this.#deployed = this.#code.load(setup.deployment.job, setup.deployment.plan, environment.storage).then(
      () => Promise.all([...this.#slots.values()].map((slot) => slot.deploy())),
      (error) => this.fail(error),
    );
  }

  receive(message: ToThread): void {
    if (this.#abort.signal.aborted) return;
    try {
      if (message.type === 'frame') this.#slots.get(message.slot)!.receive(decodeFrame(message.bytes));
      else if (message.type === 'printed') this.#printing.shift()?.();
      else if (message.command.type === 'reply') this.#slots.get(message.command.slot)?.command(message.command);
      else for (const slot of this.#slots.values()) slot.command(message.command);
      if (message.type === 'command' && message.command.type === 'halt') this.#abort.abort();
    } catch (error) {
      this.fail(error);
    }
  }

  report(): SubtaskReport[] {
    return [...this.#slots.values()].flatMap((slot) => slot.report());
  }

  get nextWallTimer(): number {
    return Math.min(...Array.from(this.#slots.values(), (slot) => slot.nextWallTimer));
  }

  fail(error: unknown): void {
    const [first] = this.#slots.values();
    first!.fail(this.#code.attribute(error));
  }

  /** From the call on, nothing more is sent or written. Resolves once the connectors are closed. */
  async stop(): Promise<void> {
    this.#abort.abort();
    const close = (): Promise<unknown> => Promise.all([...this.#slots.values()].map((slot) => slot.close()));
    await this.#deployed.then(close);
  }

  #createSlot(index: number, { deployment, files, lease, memoryBytes, slots }: ThreadSetup): Slot {
    const { clock, storage, connectors } = this.#environment;
    const { job: jobId, attempt, plan, restore, trace = null } = deployment;
    const { signal } = this.#abort;
    const checkLease = (): void => {
      signal.throwIfAborted();
      if (clock.monotonicMs() < lease[0]!) return;
      throw new StrandlineError(
        'PEER_LOST',
        'A worker stopped writing, because it has not heard from the coordinator.',
      );
    };
    const log = this.#createLog({ job: jobId, attempt, slot: index });
    const print = (lines: Uint8Array): Promise<void> => this.#print(lines);
    return new Slot({
      context: {
        jobId,
        attempt,
        plan,
        hasCheckpoints: plan.checkpointIntervalMs !== null,
        code: this.#code,
        index,
        clock,
        log,
        files,
        signal,
        print,
        checkLease,
      },
      restore,
      trace,
      storage,
      connectors,
      stateBytesMax: memoryBytes / slots.length,
      sendFrame: (slot, frame) => this.#sendFrame(slot, frame),
      tell: (event) => this.#tell(index, event),
    });
  }

  #sendFrame(slot: number, frame: Frame): Element[] | undefined {
    if (this.#abort.signal.aborted) return undefined;
    const local = this.#slots.get(slot);
    if (local) return void local.receive(frame);
    const bytesOrPieces = encodeOrCut(frame);
    if (Array.isArray(bytesOrPieces)) return bytesOrPieces;
    return void this.#post({ type: 'frame', slot, bytes: bytesOrPieces });
  }

  #tell(slot: number, event: SlotEvent): void {
    this.#post({ type: 'event', slot, event });
    // The attempt is lost, and carrying on could only write more that must not count.
    if (event.type === 'failed') this.#abort.abort();
  }

  #print(lines: Uint8Array): Promise<void> {
    return new Promise((resolve) => {
      this.#printing.push(resolve);
      this.#post({ type: 'print', bytes: new Uint8Array(lines) });
    });
  }

  #createLog(context: object): Log {
    const at = (level: keyof Log) => (fields: object, message: string) =>
      this.#post({ type: 'log', level, fields: { ...context, ...fields }, message });
    return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  }

  #post(message: FromThread): void {
    if (!this.#abort.signal.aborted) this.#environment.post(message);
  }
}
