import { type ByteRange, checkKey, type Content, joined, type Storage } from './storage.js';

/** Storage that lasts as long as its process: for tests, and for runs that nobody will resume. */
export class MemoryStorage implements Storage {
  /** Open, so that a test can inspect and damage what was stored. */
  readonly objects = new Map<string, Uint8Array>();

  async create(key: string, content: Content): Promise<boolean> {
    const bytes = content instanceof Uint8Array ? content : await joined(content);
    if (this.objects.has(checkKey(key))) return false;
    this.objects.set(key, new Uint8Array(bytes));
    return true;
  }

  read(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    return Promise.resolve(this.objects.get(key)?.slice(range?.start, range?.end));
  }

  list(folder: string): Promise<string[]> {
    return Promise.resolve([...this.objects.keys()].filter((key) => key.startsWith(`${folder}/`)).sort());
  }

  remove(key: string): Promise<void> {
    this.objects.delete(key);
    return Promise.resolve();
  }
}
