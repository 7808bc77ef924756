/** Flags and their environment variables: `--job-memory` is also `STRANDLINE_JOB_MEMORY`. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { UsageError } from './exit.js';

export function flag(syntax: string, description: string): Option {
  const option = new Option(syntax, description);
  return option.env(`STRANDLINE_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function share(text: string): number {
  const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  if (value > 0 && value <= 1) return value;
  throw new InvalidArgumentError('Give a share above 0 and at most 1, such as 0.01 or 1%.');
}

/**
 * Commander takes any variable that is set as given, so that `STRANDLINE_DRAIN=false` would drain. This unsets those
 * that are empty, and those that turn a switch off.
 */
export function tidyEnvironment(command: Command): void {
  for (const { envVar, required } of command.options) {
    const value = envVar && process.env[envVar]?.toLowerCase();
    if (envVar === undefined || value === undefined) continue;
    if (value === '' || (!required && ['0', 'false', 'no', 'off'].includes(value))) delete process.env[envVar];
    else if (!required && !['1', 'true', 'yes', 'on'].includes(value)) {
      throw new UsageError(`${envVar} must be true or false, not "${value}".`);
    }
  }
}
