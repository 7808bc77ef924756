/**
 * Brings restored state to the step's `version`. It all happens as the state is loaded, so a `migrate` that fails
 * does so before the job has read a record or taken a checkpoint, and what was saved stays as it was.
 */
import { inspect } from 'node:util';
import { StrandlineError } from '../../../shared/errors.js';
import { versionConflict } from '../../../shared/job/steps/process.js';
import { checkNotAsync, Misuse } from '../../code/node-code.js';
import { checkSavable } from '../../code/user-state.js';
import type { NodeCode } from '../../contracts/code.js';

export type Migrate = (state: unknown, fromVersion: number, key: unknown) => unknown;

export function createMigrate(id: string, version: number, code: NodeCode): Migrate {
  const functions = code.functions.keyed!;
  return (old, fromVersion, key) => {
    const conflict = versionConflict(fromVersion, version, functions.migrate !== undefined);
    if (conflict) throw notRestored(`The checkpoint holds the state of ${id}, ${conflict}`);
    try {
      const state = checkNotAsync(functions.migrate!(old, fromVersion), 'migrate');
      if (state === undefined) throw new Misuse('migrate gave undefined, and must return the state');
      checkSavable(state, 'state');
      return state;
    } catch (error) {
      const subject = `the state of key ${inspect(key, { maxStringLength: 100 })}`;
      throw notRestored(
        `${id} could not migrate ${subject} from version ${fromVersion} to ${version}: ${code.reason(error)}`,
      );
    }
  };
}

export function notRestored(cause: string): StrandlineError {
  const message = `${cause}. The saved state is unchanged: mend the job, and start it from there again.`;
  return new StrandlineError('JOB_CODE_FAILED', message, { fatal: true });
}
