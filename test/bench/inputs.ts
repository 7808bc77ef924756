/** Made-up events in files. The same options always give the same bytes, so the files are made once and kept. */
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const START_MS = Date.UTC(2024, 0, 1);
/** A record is less than this far behind its file's latest, so with this as the delay none is late. */
export const DISORDER_MS = 2000;

const LINES_PER_WRITE = 10_000;
const COUNTRIES = ['DE', 'US', 'JP', 'BR', 'IN'];

export interface InputOptions {
  records: number;
  keys: number;
  format?: 'csv' | 'json';
  /** For each file, how many of its records fall in a second of event time. */
  densities?: number[];
  /** The share of the records that have one and the same key. */
  hotShare?: number;
}

export interface Input {
  folder: string;
  format: 'csv' | 'json';
  records: number;
}

export function input(options: InputOptions, scale = 1): Input {
  const { keys, format = 'csv', densities = [50_000, 50_000], hotShare = 0 } = options;
  const recordsPerFile = Math.ceil((options.records * scale) / densities.length);
  const records = recordsPerFile * densities.length;
  const recipe = JSON.stringify([records, keys, densities, hotShare, START_MS, DISORDER_MS]);
  const name = `${format}-${records}-${createHash('sha1').update(recipe).digest('hex').slice(0, 8)}`;
  const folder = resolve('.cache/bench/inputs', name);
  if (existsSync(folder)) return { folder, format, records };

  const unfinished = `${folder}.unfinished`;
  rmSync(unfinished, { recursive: true, force: true });
  mkdirSync(unfinished, { recursive: true });
  const lineOf = format === 'csv' ? csvLine : jsonLine;
  const random = seededRandom();
  for (const [file, density] of densities.entries()) {
    for (let first = 0; first < recordsPerFile; first += LINES_PER_WRITE) {
      let text = '';
      for (let index = first; index < Math.min(first + LINES_PER_WRITE, recordsPerFile); index++) {
        const key = random() < hotShare ? 0 : Math.floor(random() * keys);
        const time = START_MS + Math.floor((index * 1000) / density) - Math.floor(random() * DISORDER_MS);
        text += lineOf(`k${key}`, time, Math.floor(random() * 100), index);
      }
      appendFileSync(join(unfinished, `events-${file}.${format}`), text);
    }
  }
  renameSync(unfinished, folder);
  return { folder, format, records };
}

function csvLine(key: string, ts: number, value: number): string {
  return `${key},${ts},${value}\n`;
}

function jsonLine(key: string, ts: number, value: number, id: number): string {
  const country = COUNTRIES[id % COUNTRIES.length];
  const page = `/products/${id % 997}`;
  return `${JSON.stringify({ id, key, country, page, ts, mobile: id % 3 === 0, value, loadMs: (id % 4001) / 10 })}\n`;
}

/** Marsaglia's xorshift, from 0 up to but not including 1. */
function seededRandom(): () => number {
  let state = 2463534242;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}
