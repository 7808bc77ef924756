/** The checked options of each kind of source and sink. */
import type { FormatSpec } from '../specs.js';

export type SourceSpec =
  | { type: 'socket'; host: string; port: number; listen: boolean }
  | { type: 'file'; path: string; follow: boolean; rate?: number | undefined }
  | { type: 'http'; partitions: number }
  | {
      type: 'generator';
      count?: number | undefined;
      rate?: number | undefined;
      keys: number;
      disorderMs: number;
      seed: number;
      partitions: number;
    };

export type SinkSpec =
  | { type: 'print' | 'discard' }
  | { type: 'results'; retain: number }
  | { type: 'file'; path: string; format: FormatSpec; roll: { bytes: number; intervalMs: number } };
