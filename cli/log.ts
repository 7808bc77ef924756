/** Logs go to standard error: readable on a terminal, JSON otherwise. */
import { destination, pino, type DestinationStream } from 'pino';
import type { Log } from '../shared/log.js';

const SECRET_FIELDS = ['token', 'password', 'authorization'].flatMap((name) => [name, `*.${name}`]);

export async function createLog(name: string, level: string): Promise<Log> {
  const stream = process.stderr.isTTY ? await readable() : destination({ dest: 2, sync: true });
  const formatters = { level: (label: string): object => ({ level: label }) };
  const log: Log = pino<never, false>({ name, level, redact: SECRET_FIELDS, formatters }, stream);
  return log;
}

async function readable(): Promise<DestinationStream> {
  const { default: pretty } = await import('pino-pretty');
  return pretty({
    destination: 2,
    sync: true,
    singleLine: true,
    ignore: 'pid,hostname',
    translateTime: 'SYS:HH:MM:ss',
  });
}
