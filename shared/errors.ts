/** Errors that a user is meant to read: one line that names the cause and the fix. */

/** An error as it crosses a thread, the wire or the API. */
export interface Failure {
  /** Stable, in capitals, such as `FILE_NOT_FOUND`. `INTERNAL` marks a bug of ours. */
  code: string;
  message: string;
  /** Trying again cannot help, so the job fails without a restart. */
  fatal: boolean;
}

export class StrandlineError extends Error implements Failure {
  override readonly name: string = 'StrandlineError';
  readonly code: string;
  readonly fatal: boolean;

  constructor(code: string, message: string, options: { fatal?: boolean; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.fatal = options.fatal ?? false;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toFailure(error: unknown): Failure {
  if (error instanceof StrandlineError) return { code: error.code, message: error.message, fatal: error.fatal };
  return { code: 'INTERNAL', message: messageOf(error), fatal: false };
}
