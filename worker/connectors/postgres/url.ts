/** From a job's `url` to the one that the client library is given. */
import { access, constants } from 'node:fs/promises';
import type { FileAccess } from '../../contracts/context.js';
import { explainFileError, resolvePath } from '../file/paths.js';
import { StrandlineError } from '../../../shared/errors.js';
import { codeOf } from '../../../shared/file-system.js';

/** The library reads these itself, from wherever they point. */
const FILE_OPTIONS = ['sslrootcert', 'sslcert', 'sslkey'];
/** The library takes these as `verify-full`, and has announced that it will stop checking certificates for them. */
const VERIFIED_MODES = ['prefer', 'require', 'verify-ca'];

export async function clientUrl(url: string, files: FileAccess): Promise<string> {
  // A URL's parser passes over tabs and line breaks, so they must not hide an option here.
  const [, base, query] = /^([^?#]*)\??([^#]*)/.exec(url.trim().replace(/[\t\n\r]/g, ''))!;
  if (!query) return url;
  const isLikeLibpq = new URLSearchParams(query).get('uselibpqcompat') === 'true';
  const options = query.split('&').map(async (option) => {
    const [name = '', value = ''] = [...new URLSearchParams(option)][0] ?? [];
    if (name === 'sslmode' && VERIFIED_MODES.includes(value) && !isLikeLibpq) return 'sslmode=verify-full';
    if (!FILE_OPTIONS.includes(name) || value === '') return option;
    return `${name}=${(await readablePath(name, value, files)).split('/').map(encodeURIComponent).join('/')}`;
  });
  return `${base}?${(await Promise.all(options)).join('&')}`;
}

async function readablePath(option: string, given: string, files: FileAccess): Promise<string> {
  const path = await resolvePath(files, given);
  await access(path, constants.R_OK).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw explainFileError(error, 'read', given);
    const message = `"${option}" in "url" names the file ${given}, which this worker does not have.`;
    throw new StrandlineError('POSTGRES_FAILED', message, { fatal: true });
  });
  return path;
}
