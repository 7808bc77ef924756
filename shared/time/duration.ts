/** Durations as people write them: `250ms`, `3s`, `1.5h`, `1h30m`. */
import { StrandlineError } from '../errors.js';

const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
type Unit = keyof typeof UNIT_MS;

/** A century. Sums of an event time and a few durations then stay exact in a double. */
const DURATION_MAX_MS = 36_525 * UNIT_MS.d;

export const DURATION_PATTERN = /^(0|-?(\d+(\.\d+)? ?(ms|s|m|h|d) ?)+)$/;
const PART = /([\d.]+) ?(ms|s|m|h|d)/g;

/** Milliseconds, negative after a minus sign. Throws for anything else than text with a unit, or 0. */
export function parseDuration(duration: string | number): number {
  const text = String(duration).trim();
  if (!DURATION_PATTERN.test(text)) throw refusal(whyNoDuration(text));
  let exactMs = 0;
  for (const [, amount, unit] of text.matchAll(PART)) exactMs += Number(amount) * UNIT_MS[unit as Unit];
  if (exactMs > DURATION_MAX_MS) throw refusal(`${text} is too long: the limit is 100 years.`);
  const ms = Math.round(exactMs);
  // 1.1 * 1000 is not quite 1100.
  if (Math.abs(exactMs - ms) > 1e-4) throw refusal(`${text} is not a whole number of milliseconds.`);
  return text.startsWith('-') ? 0 - ms : ms;
}

/** Exact, and read back by `parseDuration`: 90000 is `1m30s`. */
export function formatDuration(durationMs: number): string {
  let restMs = Math.abs(Math.round(durationMs));
  if (restMs === 0) return '0s';
  let text = durationMs < 0 ? '-' : '';
  for (const [unit, unitMs] of Object.entries(UNIT_MS)) {
    if (restMs >= unitMs) text += `${Math.floor(restMs / unitMs)}${unit}`;
    restMs %= unitMs;
  }
  return text;
}

function whyNoDuration(text: string): string {
  if (/^-?\d+(\.\d+)?$/.test(text))
    return `${text} has no unit. Write ${text}ms, ${text}s, ${text}m, ${text}h or ${text}d.`;
  const [, amount, word = ''] = /^(-?[\d.]+) *(mil|sec|min|h|d|s$)[a-z]*$/i.exec(text) ?? [];
  const fix = amount
    ? `Did you mean ${amount}${/^mil/i.test(word) ? 'ms' : word[0]!.toLowerCase()}?`
    : 'Write one like 250ms, 3s, 1m, 2h or 1d.';
  return `${JSON.stringify(text.slice(0, 40))} is not a duration. ${fix}`;
}

function refusal(message: string): StrandlineError {
  return new StrandlineError('BAD_DURATION', message, { fatal: true });
}
