/** Whether a stream's rows can be replaced or taken back, and by what key. */

export interface Changelog {
  /**
   * - `append`: rows only come.
   * - `upsert`: a window that fires again means its new row to replace the old one. Readers take the rows as appended,
   *   except a sink that writes by key. That alone is also sent deletions, for sessions that have merged into another.
   * - `retract`: an updating stream. A row is taken back by a deletion that repeats all of it.
   */
  mode: 'append' | 'upsert' | 'retract';
  /** The fields that name a row, so that no two current rows share them. Undefined if none are known to. */
  key: readonly string[] | undefined;
}
