/** Rides out a server that restarts, and soon gives up on one that was never there. */
import { sleep } from '../../shared/clock.js';
import type { ConnectorContext } from '../contracts/context.js';

/** A server that has never answered is most likely a wrong address. The job then restarts, a few times. */
const FIRST_CONTACT_MS = 5_000;
const OUTAGE_MAX_MS = 10 * 60_000;
const DELAY_MIN_MS = 10;
const DELAY_MAX_MS = 1000;
const WARN_EVERY_MS = 10_000;

export interface Outage {
  /** Completes "Cannot …". */
  doing: string;
  hasAnswered(): boolean;
  canPass(error: unknown): boolean;
  reasonOf(error: unknown): string;
}

/** Throws the last error as it is. */
export async function retryThrough<T>(
  outage: Outage,
  attempt: () => Promise<T>,
  { clock, log, signal }: Pick<ConnectorContext, 'clock' | 'log' | 'signal'>,
): Promise<T> {
  const startMs = clock.monotonicMs();
  let warnAtMs = DELAY_MAX_MS;
  for (let delayMs = DELAY_MIN_MS; ; delayMs = Math.min(2 * delayMs, DELAY_MAX_MS)) {
    try {
      return await attempt();
    } catch (error) {
      const waitedMs = clock.monotonicMs() - startMs;
      const patienceMs = outage.hasAnswered() ? OUTAGE_MAX_MS : FIRST_CONTACT_MS;
      if (signal.aborted || !outage.canPass(error) || waitedMs >= patienceMs) throw error;
      if (waitedMs >= warnAtMs) {
        log.warn({}, `Cannot ${outage.doing}: ${outage.reasonOf(error)}. Trying again.`);
        warnAtMs = waitedMs + WARN_EVERY_MS;
      }
    }
    await sleep(clock, delayMs);
    signal.throwIfAborted();
  }
}

/** For tidying up on the way out: waits a little, and minds no error. */
export function bestEffort(work: Promise<unknown>, { clock }: Pick<ConnectorContext, 'clock'>): Promise<void> {
  return new Promise((resolve) => {
    const cancel = clock.after(DELAY_MAX_MS, resolve);
    const finish = (): void => {
      cancel();
      resolve();
    };
    work.then(finish, finish);
  });
}
