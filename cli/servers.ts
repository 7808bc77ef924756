/** Turns the servers' flags into what a coordinator or a worker is started with. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { FileAccess } from '../worker/contracts/context.js';
import type { ServerAccessFlags } from './access-flags.js';
import { UsageError } from './exit.js';

export interface ServerFlags extends ServerAccessFlags {
  logLevel: string;
}

export interface CoordinatorFlags extends ServerFlags {
  port: number;
  data: string;
  code: boolean;
}

export interface JobLimitFlags {
  threads?: number;
  jobMemory?: number;
}

/** Workers learn the location from the coordinator, and may have another working directory. */
export function dataLocation(data: string): string {
  return data.includes('://') ? data : resolve(data);
}

export function confinedTo(folder: string): FileAccess {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(`--files must name a folder that exists, and ${folder} is none.`);
  }
  return { root: resolve(folder), confined: true };
}
