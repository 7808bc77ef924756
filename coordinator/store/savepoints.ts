/** Savepoints: copies of a checkpoint that need nothing of their job's, and that nothing here ever removes. */
import { StrandlineError } from '../../shared/errors.js';
import { readKeyGroupFile, writeKeyGroupFile } from '../../shared/storage/key-group-file.js';
import type { KeyGroupFile, SubtaskSnapshot } from '../../shared/storage/snapshot.js';
import type { Storage } from '../../shared/storage/storage.js';
import { checkObject, decodeObject, encodeObject } from '../../shared/storage/stored-object.js';
import type { SavepointSummary } from '../core/job-record.js';
import { MIGRATIONS } from './migrations.js';

/** This shape is stored. */
export interface Savepoint extends SavepointSummary {
  job: string;
  /** The job's document, as JSON text, to tell whether another can take over its state. */
  document: string;
  subtasks: SubtaskSnapshot[];
  /** Its job is known to have ended here, and to have committed nothing later. */
  isFinal: boolean;
}

const SAVEPOINTS = 'savepoints';
const MANIFEST = 'savepoint';

/** `savepoint.subtasks` are a checkpoint's. The manifest comes last, so a savepoint that has one is whole. */
export async function writeSavepoint(storage: Storage, savepoint: Savepoint): Promise<void> {
  const folder = `${SAVEPOINTS}/${savepoint.id}`;
  const subtasks: SubtaskSnapshot[] = [];
  try {
    for (const subtask of savepoint.subtasks) {
      subtasks.push(await copyState(storage, subtask, `${folder}/state-${subtasks.length}`));
    }
    await storage.create(`${folder}/${MANIFEST}`, encodeObject('savepoint', { ...savepoint, subtasks }));
  } catch (error) {
    await removeUnfinished(storage, folder).catch(() => {});
    throw error;
  }
}

/** `id` is a request's text, so it is only ever compared with what is there. */
export async function readSavepoint(storage: Storage, id: string): Promise<Savepoint> {
  const key = (await storage.list(SAVEPOINTS)).find((stored) => stored === `${SAVEPOINTS}/${id}/${MANIFEST}`);
  if (key === undefined) {
    throw new StrandlineError(
      'SAVEPOINT_NOT_FOUND',
      `There is no savepoint ${JSON.stringify(id)} in this cluster's data. A job's status lists its savepoints.`,
    );
  }
  return decodeObject<Savepoint>('savepoint', await storage.read(key), key, MIGRATIONS);
}

/** All is checked on its way, so that a savepoint is not found to be damaged only when it is needed. */
async function copyState(storage: Storage, subtask: SubtaskSnapshot, key: string): Promise<SubtaskSnapshot> {
  const files: KeyGroupFile[] = [];
  for (const file of subtask.files) {
    files.push(await writeKeyGroupFile(storage, `${key}-${files.length}`, readKeyGroupFile(storage, file)));
  }
  const { state } = subtask;
  if ('inline' in state) return { ...subtask, files };
  await storage.create(key, checkObject(await storage.read(state.key), state.key));
  return { ...subtask, state: { ...state, key }, files };
}

async function removeUnfinished(storage: Storage, folder: string): Promise<void> {
  await storage.remove(`${folder}/${MANIFEST}`);
  for (const key of await storage.list(folder)) await storage.remove(key);
}
