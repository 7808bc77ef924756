/** The `file` sink. Rows are encoded at once; the disk is written in the background, one step at a time, in order. */
import type { Batch } from '../../../shared/batch/batch.js';
import type { Cancel } from '../../../shared/clock.js';
import type { StrandlineError } from '../../../shared/errors.js';
import { makeFolder, syncFolder } from '../../../shared/file-system.js';
import { extensionOf } from '../../../shared/job/formats/formats.js';
import type { SinkNodeOf } from '../../contracts/connectors.js';
import type { ConnectorContext } from '../../contracts/context.js';
import type { FileEncoder } from '../../contracts/format.js';
import type { Sink } from '../../contracts/sink.js';
import { loadFormatWith } from '../../formats/formats.js';
import { type Part, PartNames, PartWriter, publish, removeLeftovers } from './part-files.js';
import { explainFileError, resolvePath } from './paths.js';

/** Smaller writes are gathered first. */
const WRITE_BYTES_MIN = 256 * 1024;
/** With more than this on its way to the disk, the sink holds its subtask back. */
const QUEUED_BYTES_MAX = 8 * 1024 * 1024;
/** A visible file cannot grow, so showing rows at once takes a new file each time. This bounds their number. */
const AT_ONCE_GAP_MS = 500;

/** Plain data, which is stored in checkpoints. */
export interface FileTransaction {
  /** As the job gave it, which may have been edited since. */
  path: string;
  parts: Part[];
}

interface OpenPart {
  writer: PartWriter;
  header: Buffer;
  bytes: number;
  gathered: Buffer[];
  gatheredBytes: number;
  cancelRoll: Cancel;
}

export async function createFileSink(
  node: SinkNodeOf<'file'>,
  context: ConnectorContext,
  load = loadFormatWith<'writeFile'>,
): Promise<Sink<FileTransaction>> {
  const { path, format } = node.connector;
  const encoder = (await load('writeFile', format)).writeFile();
  try {
    const folder = await resolvePath(context.files, path);
    await makeFolder(folder);
    return new FileSink(node, context, folder, encoder);
  } catch (error) {
    throw explainFileError(error, 'write to', path);
  }
}

class FileSink implements Sink<FileTransaction> {
  readonly #spec: SinkNodeOf<'file'>['connector'];
  readonly #context: ConnectorContext;
  readonly #folder: string;
  readonly #encoder: FileEncoder;
  readonly #names: PartNames;
  /** When a file that is finished becomes visible. */
  readonly #shows: 'on-commit' | 'at-once' | 'on-roll';
  #open: OpenPart | undefined;
  #rolledAtMs = -Infinity;
  /** Files that no checkpoint knows of yet: those being written, and those that wait for the next barrier. */
  readonly #unprepared = new Set<PartWriter>();
  #finished: Part[] = [];
  /** The last step for the disk. It never rejects: after a failure, the steps that follow are skipped. */
  #lastStep: Promise<void> = Promise.resolve();
  #queuedBytes = 0;
  #failure: StrandlineError | undefined;

  constructor(node: SinkNodeOf<'file'>, context: ConnectorContext, folder: string, encoder: FileEncoder) {
    this.#spec = node.connector;
    this.#context = context;
    this.#folder = folder;
    this.#encoder = encoder;
    this.#names = new PartNames(node.id, context, extensionOf(this.#spec.format));
    if (!context.hasCheckpoints) this.#shows = 'on-roll';
    else this.#shows = node.delivery === 'exactly-once' ? 'on-commit' : 'at-once';
  }

  start(): Promise<void> {
    if (this.#context.index === 0) this.#enqueue(() => removeLeftovers(this.#folder, this.#names));
    return this.#settled();
  }

  write(batch: Batch): Promise<void> | undefined {
    if (this.#failure) throw this.#failure;
    const { bytes, rowEnds } = this.#encoder.encodeRows(batch);
    const header = this.#encoder.header();
    if (!this.#open?.header.equals(header)) this.#roll();
    // Records that the encoder holds back need a file too.
    this.#open ??= this.#beginPart(header);

    for (let start = 0, row = 0; start < bytes.length;) {
      const part = (this.#open ??= this.#beginPart(header));
      const room = this.#spec.roll.bytes - part.bytes;
      if (bytes.length - start <= room) row = batch.length;
      else for (row++; row < batch.length && rowEnds[row - 1]! - start < room;) row++;
      this.#gather(part, bytes.subarray(start, rowEnds[row - 1]));
      start = rowEnds[row - 1]!;
      if (part.bytes >= this.#spec.roll.bytes) this.#roll();
    }
    return this.#queuedBytes > QUEUED_BYTES_MAX ? this.#settled() : undefined;
  }

  flush(): undefined {
    if (this.#failure) throw this.#failure;
  }

  async prepare(): Promise<FileTransaction | undefined> {
    this.#roll();
    await this.#settled();
    const parts = this.#finished;
    if (parts.length === 0) return undefined;
    this.#enqueue(() => syncFolder(this.#folder));
    await this.#settled();
    this.#finished = [];
    this.#unprepared.clear();
    return { path: this.#spec.path, parts };
  }

  async commit({ path, parts }: FileTransaction): Promise<void> {
    try {
      await publish(await resolvePath(this.#context.files, path), parts, this.#context);
    } catch (error) {
      throw explainFileError(error, 'write to', path);
    }
  }

  async close(): Promise<void> {
    // Rows that wait for no checkpoint are not lost to a cancelled job.
    if (this.#shows !== 'on-commit') this.#roll();
    this.#open?.cancelRoll();
    await this.#lastStep;
    // Whatever cannot be removed now goes with the next attempt's leftovers.
    await Promise.allSettled([...this.#unprepared].map((writer) => writer.discard()));
  }

  #beginPart(header: Buffer): OpenPart {
    const { clock } = this.#context;
    const atOnceMs = Math.max(0, this.#rolledAtMs + AT_ONCE_GAP_MS - clock.monotonicMs());
    const lifeMs = Math.min(this.#spec.roll.intervalMs, this.#shows === 'at-once' ? atOnceMs : Infinity);
    const cancelRoll = clock.after(lifeMs, () => this.#roll());
    const writer = new PartWriter(this.#folder, this.#names.next());
    this.#unprepared.add(writer);
    const part: OpenPart = { writer, header, bytes: 0, gathered: [], gatheredBytes: 0, cancelRoll };
    this.#gather(part, header);
    return part;
  }

  #gather(part: OpenPart, bytes: Buffer): void {
    if (bytes.length === 0) return;
    part.gathered.push(bytes);
    part.gatheredBytes += bytes.length;
    part.bytes += bytes.length;
    // Each piece holds on to more memory than it shows, so many tiny ones count too.
    if (part.gatheredBytes >= WRITE_BYTES_MIN || part.gathered.length >= 256) this.#send(part);
  }

  #send(part: OpenPart): void {
    const { gathered, gatheredBytes } = part;
    if (gathered.length === 0) return;
    part.gathered = [];
    part.gatheredBytes = 0;
    this.#queuedBytes += gatheredBytes;
    this.#enqueue(async () => {
      await part.writer.append(gathered);
      this.#queuedBytes -= gatheredBytes;
    });
  }

  #roll(): void {
    const part = this.#open;
    if (!part) return;
    this.#open = undefined;
    this.#rolledAtMs = this.#context.clock.monotonicMs();
    part.cancelRoll();
    this.#gather(part, this.#encoder.trailer());
    this.#send(part);
    this.#enqueue(async () => {
      const finished = await part.writer.finish();
      if (this.#shows === 'on-commit') return void this.#finished.push(finished);
      await publish(this.#folder, [finished], this.#context);
      this.#unprepared.delete(part.writer);
    });
  }

  #enqueue(step: () => Promise<void>): void {
    this.#lastStep = this.#lastStep
      .then(() => (this.#failure ? undefined : step()))
      .catch((error: unknown) => {
        this.#failure = explainFileError(error, 'write to', this.#spec.path);
      });
  }

  async #settled(): Promise<void> {
    await this.#lastStep;
    if (this.#failure) throw this.#failure;
  }
}
