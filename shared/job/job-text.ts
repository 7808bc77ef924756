/** Reads a job's text, which is YAML or JSON. */
import { LineCounter, parseDocument, type YAMLError } from 'yaml';
import { messageOf } from '../errors.js';
import { refusal } from './job-error.js';
import { DOCUMENT_DEPTH_MAX, YAML_ALIASES_MAX, YAML_LENGTH_MAX } from './limits.js';

const QUOTE_IT = 'If this is an expression or a ${secret:…}, put it in quotes.';

const FIXES: Partial<Record<YAMLError['code'], string>> = {
  BLOCK_AS_IMPLICIT_KEY: `Check the indentation. ${QUOTE_IT}`,
  DUPLICATE_KEY: 'Rename or remove one of the two.',
  TAG_RESOLVE_FAILED: QUOTE_IT,
  UNEXPECTED_TOKEN: QUOTE_IT,
  BAD_SCALAR_START: QUOTE_IT,
};

/** The result is unchecked: give it to `planJob`. Throws a JobError that names the line. */
export function parseJobText(text: string): unknown {
  const source = text.replace(/^\uFEFF/, '');
  // Small JSON is read as the YAML that it also is, which finds repeated keys and names the line of an error.
  return source.length > YAML_LENGTH_MAX ? parseLargeJson(source) : parseYaml(source);
}

function parseLargeJson(source: string): unknown {
  // A parser would build all of a deep or wide document before its shape could be refused.
  let structureLength = 0;
  for (let at = 0, inText = false; at < source.length; at++) {
    const char = source[at]!;
    if (char === '"') inText = !inText;
    else if (inText) at += char === '\\' ? 1 : 0;
    else if (char > ' ') structureLength++;
  }
  const limit = `the limit of ${YAML_LENGTH_MAX / 1024} KiB`;
  if (structureLength > YAML_LENGTH_MAX) throw refusal([], `The job is larger than ${limit}.`);
  try {
    return JSON.parse(source);
  } catch {
    throw refusal([], `The job is not valid JSON, and larger than ${limit} for YAML.`);
  }
}

function parseYaml(source: string): unknown {
  const lineCounter = new LineCounter();
  try {
    const document = parseDocument(source, { lineCounter, prettyErrors: false, merge: true, logLevel: 'error' });
    // Unquoted, `where: !done` is a tag on an empty value, which YAML only warns about.
    const error = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
    if (!error) return document.toJS({ maxAliasCount: YAML_ALIASES_MAX });
    const { line, col } = lineCounter.linePos(error.pos[0]);
    const cause =
      error.code === 'MULTIPLE_DOCS' ? 'A file holds one job, and a second begins here' : withoutExcerpt(error.message);
    throw new Error(`Line ${line}, column ${col}: ${cause}. ${FIXES[error.code] ?? ''}`.trim());
  } catch (error) {
    throw refusal([], explain(messageOf(error)));
  }
}

function explain(message: string): string {
  if (/call stack/i.test(message)) return `The job is nested deeper than the limit of ${DOCUMENT_DEPTH_MAX} levels.`;
  if (/alias count/i.test(message)) return `The job expands more YAML aliases than the limit of ${YAML_ALIASES_MAX}.`;
  if (/unresolved alias/i.test(message))
    return 'A value starts with *, but no anchor before it has that name. If it is text, put it in quotes.';
  return message;
}

/** The parser quotes the text after a colon, and that may be a password. */
function withoutExcerpt(message: string): string {
  return message.replace(/(?<=\w): .*/s, '');
}
