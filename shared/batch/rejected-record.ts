// On its own, because users' compilers read it, and they may have no types for Node.

/** A record that could not go on, as a `rejected` output has it. */
export interface Rejection {
  /** The text that was read, or else the record as JSON. */
  raw: string;
  reason: string;
  /** Its number, file or topic-partition. Null for a record that a step made, and no source read. */
  partition: string | number | null;
  /** The line, counted from 1, or the offset. */
  position: number | null;
}
