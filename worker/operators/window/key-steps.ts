/** For cumulative windows whose cells keep an order: the panes that each key is in, oldest first. */
import type { Pane } from './panes.js';

export class KeySteps {
  /** The first `dropped` have gone, and are cut off once they are half of all. */
  readonly #byKey = new Map<number, { panes: Pane[]; dropped: number }>();

  /** Those that start after the time, and the last that does not. It costs only as much as it returns. */
  around(key: number, time: number): { previous: Pane | undefined; later: Pane[] } {
    const { panes = [], dropped = 0 } = this.#byKey.get(key) ?? {};
    let place = panes.length;
    while (place > dropped && panes[place - 1]!.start > time) place--;
    return { previous: place > dropped ? panes[place - 1] : undefined, later: panes.slice(place) };
  }

  /** Puts it before the key's last `laterCount`. */
  insert(key: number, pane: Pane, laterCount: number): void {
    const panes = this.#byKey.get(key)?.panes;
    if (panes) panes.splice(panes.length - laterCount, 0, pane);
    else this.#byKey.set(key, { panes: [pane], dropped: 0 });
  }

  /** It is the oldest of each of its keys. */
  drop(pane: Pane): void {
    for (const key of pane.keys.view()) {
      const steps = this.#byKey.get(key)!;
      if (++steps.dropped === steps.panes.length) this.#byKey.delete(key);
      else if (2 * steps.dropped > steps.panes.length)
        this.#byKey.set(key, { panes: steps.panes.slice(steps.dropped), dropped: 0 });
    }
  }
}
