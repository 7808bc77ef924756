import { writeFile } from 'node:fs/promises';
import { encodingProblem } from '../../shared/encodings.js';
import { messageOf, StrandlineError } from '../../shared/errors.js';
import { codeOf } from '../../shared/file-system.js';
import { timeFormatProblem, timeZoneProblem } from '../../shared/time/parse-time.js';
import { UsageError } from '../exit.js';
import { chooseTime } from '../init/choose-time.js';
import { chooseKey, chooseMeasure, fieldsOf, thin } from '../init/fields.js';
import { jobText } from '../init/job-text.js';
import { measure } from '../init/measure.js';
import { takeSample } from '../init/sample.js';
import { counted, plainText } from '../show/text.js';

interface InitFlags {
  output?: string;
  encoding?: string;
  timeField?: string;
  timeFormat?: string;
  timeZone: string;
}

export default async function init(path: string, flags: InitFlags): Promise<void> {
  const { output, encoding, timeField, timeFormat, timeZone } = flags;
  const problem =
    (timeFormat && timeFormatProblem(timeFormat)) ||
    timeZoneProblem(timeZone) ||
    (encoding && encodingProblem(encoding));
  if (problem) throw new UsageError(`Cannot read ${path} that way: ${problem}.`);

  const sample = await takeSample(path, encoding).catch((error: unknown) => {
    throw error instanceof StrandlineError && error.fatal ? new UsageError(error.message) : error;
  });
  const batches = thin(sample.files.flatMap((file) => file.batches));
  const fields = fieldsOf(batches);
  const time = chooseTime(batches, fields, { field: timeField, format: timeFormat, zone: timeZone });
  const others = fields.filter(({ name }) => ![time.field, 'windowStart', 'windowEnd'].flat().includes(name));
  const key = chooseKey(others);
  const measured = measure(sample, time);
  const names = fields.map(({ name }) => name);
  const text = jobText({
    path,
    sample,
    fields: names,
    time,
    key,
    measure: chooseMeasure(others.filter(({ name }) => name !== key)),
    measured,
  });

  if (output === undefined) process.stdout.write(text);
  else await save(output, text);
  if (measured.firstReason) {
    console.error(
      plainText(
        `${counted(measured.rejected, 'record')} of the sample would be rejected; in the first, ${measured.firstReason}.`,
      ),
    );
  }
  for (const warning of measured.warnings) console.error(plainText(warning));
  if (output !== undefined) console.error(plainText(`Wrote ${output}. Run it with: strandline run ${output}`));
  else if (process.stdout.isTTY) console.error('\nTo run it, add --output job.yaml, and then: strandline run job.yaml');
}

async function save(path: string, text: string): Promise<void> {
  try {
    await writeFile(path, text, { flag: 'wx' });
  } catch (error) {
    const cause =
      codeOf(error) === 'EEXIST' ? 'it exists already. Remove it, or choose another name' : messageOf(error);
    throw new UsageError(`Cannot write ${path}: ${cause}.`);
  }
}
