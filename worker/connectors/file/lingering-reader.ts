/** Stays with a file that has lost the followed name, since a writer that has it open may still append to it. */
import type { FormatWith } from '../../contracts/format.js';
import type { DataFile } from './data-file.js';
import { resolvePath } from './paths.js';
import { type TailPosition, TailReader, type TailSetup } from './tail-reader.js';

/** It gives up on a file that has been quiet for so long. Until then it holds a descriptor. */
const LINGER_MS = 10 * 60_000;

export class LingeringReader extends TailReader {
  /** Still open, so it is found even in another folder. */
  #handedOver: DataFile | undefined;

  constructor(setup: TailSetup, format: FormatWith<'readStream'>, position: TailPosition, file?: DataFile) {
    super(setup, format, position);
    this.#handedOver = file;
  }

  override close(): void {
    super.close();
    // A file that was only read loses nothing if closing fails.
    this.#handedOver?.close().catch(() => {});
    this.#handedOver = undefined;
  }

  protected override async read(): Promise<void> {
    for (let hasMoved = true; hasMoved;) {
      const file = this.#handedOver ?? (await this.reopen());
      this.#handedOver = undefined;
      hasMoved = file !== undefined && (await this.#tail(file).finally(() => file.close()));
    }
    await this.endDocument('ended');
  }

  /** The file that has the name now is another reader's, however alike the two are. */
  protected override async isSameFile(file: DataFile): Promise<boolean> {
    const { id, isDistinctive } = this.mark!;
    const mayBeCopy = isDistinctive === true && file.path !== (await resolvePath(this.setup.access, this.setup.name));
    return (file.mark.id === id || mayBeCopy) && super.isSameFile(file);
  }

  /** Returns whether the content has to be looked for again. */
  async #tail(file: DataFile): Promise<boolean> {
    if (file.isPacked) return this.readPacked(file).then(() => false);
    this.begin(file);
    for (; ; await this.rest('empty')) {
      if (!(await this.readNew(file))) return true;
      // A removed file has been read to its end, so its copy has nothing more.
      if (this.quietMs >= LINGER_MS || (file.stats.nlink === 0 && this.isOld(file))) return false;
    }
  }
}
