/** Checks for our own mistakes. They stay on in production: a restart is cheaper than a wrong result. */

export function assert(condition: unknown, message: string): asserts condition {
  if (!condition) throw new Error(`Strandline has a bug: ${message}`);
}

/** Ends an exhaustive switch, so that the compiler finds every place that a new case affects. */
export function unreachable(value: never): never {
  throw new Error(`Strandline has a bug: unexpected case ${JSON.stringify(value)}`);
}
