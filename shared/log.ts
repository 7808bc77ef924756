/** The part of pino that the engine uses, so that a job's thread and the simulator need not load it. */

type LogLine = (fields: object, message: string) => void;

export interface Log {
  debug: LogLine;
  info: LogLine;
  warn: LogLine;
  error: LogLine;
}

const ignore: LogLine = () => {};

export const silentLog: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
