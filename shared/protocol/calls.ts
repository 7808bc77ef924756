/** What a connector may ask of the coordinator, which keeps the `http` source's log and the `results` sink's rows. */

interface Calls {
  'read-log': { request: { source: string; partition: number }; reply: unknown };
}

export type Call = { [T in keyof Calls]: { type: T } & Calls[T]['request'] }[keyof Calls];

export type CallCoordinator = <C extends Call>(call: C) => Promise<Calls[C['type']]['reply']>;
