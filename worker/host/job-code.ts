/** Loads a TypeScript job's bundle, once for each thread, and hands each node its functions. */
import { messageOf, StrandlineError } from '../../shared/errors.js';
import type { LoadedJob } from '../../shared/job/bundle.js';
import type { Plan } from '../../shared/job/plan.js';
import { fetchBundle } from '../../shared/storage/bundles.js';
import type { Storage } from '../../shared/storage/storage.js';
import { LocatedCode } from '../code/node-code.js';
import type { JobCode, NodeCode } from '../contracts/code.js';

export class BundledCode implements JobCode {
  #loaded: LoadedJob | undefined;

  /** `strandline/testing` has the job at hand, and needs no bundle. */
  constructor(loaded?: LoadedJob) {
    this.#loaded = loaded;
  }

  async load(jobId: string, plan: Plan, storage: Storage): Promise<void> {
    if (!plan.code || this.#loaded) return;
    const { runBundle } = await import('../../shared/job/bundle.js');
    this.#loaded = await runBundle(await fetchBundle(storage, jobId, plan.code.hash));
    const built = [...this.#loaded.job.functions.keys()];
    const planned = plan.nodes.map(({ id }) => id);
    const odd = planned.find((id) => !built.includes(id)) ?? built.find((id) => !planned.includes(id));
    if (odd === undefined) return;
    const message = `The job has "${odd}" only where it was submitted, or only on the worker. Its function must add the same steps wherever it runs.`;
    throw new StrandlineError('JOB_CODE_FAILED', message, { fatal: true });
  }

  of(nodeId: string): NodeCode {
    const { job, locate } = this.#loaded!;
    return new LocatedCode(nodeId, job.functions.get(nodeId)!, locate);
  }

  /** For an error that nothing caught: it is the job's own if its stack says so. */
  attribute(error: unknown): unknown {
    const place = error instanceof StrandlineError ? undefined : this.#loaded?.locate(error);
    if (place === undefined) return error;
    return new StrandlineError(
      'JOB_CODE_FAILED',
      `Nothing caught an error of the job's: ${messageOf(error)} (at ${place})`,
      { fatal: true, cause: error },
    );
  }
}
