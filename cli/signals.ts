import { constants } from 'node:os';

/** As a shell reports a process that the signal ended: 130 for Ctrl-C. */
export function exitStatusOf(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** `npm` and `npx` pass on the Ctrl-C that the terminal has already sent, so one press can arrive twice. */
const ECHO_MS = 250;

/** Resolves when the process is told to end. Told again, it ends at once. */
export function interruption(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let firstAtMs: number | undefined;
    const onSignal = (signal: NodeJS.Signals): void => {
      firstAtMs ??= performance.now();
      if (performance.now() - firstAtMs > ECHO_MS) process.exit(exitStatusOf(signal));
      resolve(signal);
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  });
}
