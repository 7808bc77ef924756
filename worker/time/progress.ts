/**
 * How far a job has got, as its slots tell each other. Slot 0 merges what each says and sends the result back, so it
 * is always a little old: it may decide who waits, and never what a record means.
 */

/** Of a node that makes watermarks: one subtask's, or all together. */
export interface NodeProgress {
  /** The lowest watermark of an active tracker that has one; `Infinity` if there is none. */
  lowest: number;
  /** The lowest of an active tracker with data waiting, even if that is `NO_WATERMARK`. */
  lowestBusy: number;
  highest: number;
  /** Nothing has come for `advanceAfter`. */
  quiet: boolean;
}

export interface Progress {
  nodes: [id: string, progress: NodeProgress][];
  /** Nodes with a subtask that has data to send and may not: silence downstream of them is not idleness. */
  heldBack: string[];
  /** Some slot holds so much state that running ahead should stop. */
  stateIsLarge: boolean;
}

export function mergeProgress(parts: readonly Progress[]): Progress {
  const nodes = new Map<string, NodeProgress>();
  for (const [id, next] of parts.flatMap((part) => part.nodes)) {
    const before = nodes.get(id) ?? next;
    nodes.set(id, {
      lowest: Math.min(before.lowest, next.lowest),
      lowestBusy: Math.min(before.lowestBusy, next.lowestBusy),
      highest: Math.max(before.highest, next.highest),
      quiet: before.quiet && next.quiet,
    });
  }
  return {
    nodes: [...nodes],
    heldBack: [...new Set(parts.flatMap((part) => part.heldBack))],
    stateIsLarge: parts.some((part) => part.stateIsLarge),
  };
}

export function progressOf(progress: Progress | undefined, id: string): NodeProgress | undefined {
  return progress?.nodes.find(([node]) => node === id)?.[1];
}
