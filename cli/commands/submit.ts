import { connect, type ClientFlags } from '../connect.js';
import { readJobFile } from '../job-file.js';
import { printAnswer } from '../show/output.js';
import { showWarnings } from '../show/text.js';

export default async function submit(path: string, flags: ClientFlags & { from?: string }): Promise<void> {
  const status = await connect(flags).submit(JSON.stringify(await readJobFile(path)), { from: flags.from });
  for (const warning of showWarnings(status.warnings)) console.error(warning);
  printAnswer(flags, status, status.id);
}
