/** How a command ends: its exit status, and its last words. */
import { messageOf, StrandlineError, type Failure } from '../shared/errors.js';
import { plainText } from './show/text.js';

export const EXIT_FAILED = 1;
export const EXIT_WRONG_CALL = 2;

/** The command was given something that cannot work, so trying again will not help. */
export class UsageError extends StrandlineError {
  constructor(message: string) {
    super('USAGE', message, { fatal: true });
  }
}

/** Rejects once a server reports a failure, and never settles otherwise. Nobody need be waiting for it yet. */
export function rejectionOf(reported: Promise<Failure | undefined>): Promise<never> {
  const rejection = new Promise<never>((_, reject) => {
    void reported.then((failure) => failure && reject(new StrandlineError(failure.code, failure.message)));
  });
  rejection.catch(() => {});
  return rejection;
}

/** What some errors carry: a `JobError` and a refused job their mistakes, an `ApiError` its HTTP status. */
type Detailed = StrandlineError & { errors?: { path: string; message: string }[]; status?: number };

/** Says what went wrong, and returns the exit status. Only a bug of ours shows a stack. */
export function reportError(error: unknown): number {
  if (!(error instanceof StrandlineError)) {
    const isSystemError = error instanceof Error && 'syscall' in error;
    console.error(isSystemError ? `strandline: ${messageOf(error)}` : error);
    return EXIT_FAILED;
  }
  const { errors = [], status = 0 }: Detailed = error;
  const lines = errors.map(({ path, message }) => (path === '' ? message : `${path}: ${message}`));
  for (const line of lines.length > 0 ? lines : [error.message]) {
    console.error(`strandline: ${line.split('\n').map(plainText).join('\n')}`);
  }
  const advice = tlsAdvice(error);
  if (advice) console.error(`strandline: ${advice}`);
  const isWrongCall = error instanceof UsageError || errors.length > 0 || (status >= 400 && status < 500);
  return isWrongCall ? EXIT_WRONG_CALL : EXIT_FAILED;
}

/** The client library names the cause, but knows nothing of our flags. */
function tlsAdvice({ code, cause }: StrandlineError): string | undefined {
  if (code !== 'COORDINATOR_UNREACHABLE') return undefined;
  const causeCode = (cause as NodeJS.ErrnoException | undefined)?.code ?? '';
  if (causeCode === 'ERR_TLS_CERT_ALTNAME_INVALID') return 'Give the name that it holds as --tls-server-name.';
  if (/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/.test(causeCode))
    return 'Give the authority that signed it as --tls-ca.';
  return undefined;
}

/** A reader that has had enough, such as `head`, ends the command quietly. Any other failed write is an error. */
export function watchOutput(): void {
  process.stderr.on('error', () => {});
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') process.exit();
    console.error(`strandline: Cannot write to standard output: ${error.message}`);
    process.exit(EXIT_FAILED);
  });
}

/** Ends the process once its output is written, whatever connections a library has left open. */
export async function exit(): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  // A failed write is announced a moment after its callback.
  await new Promise((done) => setImmediate(done));
  process.exit();
}
