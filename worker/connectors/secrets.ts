/**
 * `${secret:NAME}` in a connector's options. Invariant: the plan holds only references. A value is read in the job's
 * thread, goes to its connector, and is taken out of every log line and failure that leaves the thread.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { StrandlineError } from '../../shared/errors.js';
import { codeOf } from '../../shared/file-system.js';
import type { Plan } from '../../shared/job/plan.js';

const REFERENCE = /\$\{secret:([^}]*)\}/g;
const NAME = /^\w[\w.-]*$/;
const SECRETS_FOLDER = '/run/secrets';
const URL_PASSWORDS = [/:\/\/[^:/@]*:(.+)@/, /[?&]password=([^&]+)/];
const HIDDEN = '[hidden]';

export function readSecret(name: string, folder = SECRETS_FOLDER): string {
  const failed = (reason: string): StrandlineError =>
    new StrandlineError('SECRET_MISSING', `Cannot read \${secret:${name}}: ${reason}`, { fatal: true });
  if (!NAME.test(name)) throw failed('a name has only letters, digits, "_", "." and "-".');
  const variable = `STRANDLINE_SECRET_${name}`;
  const path = join(folder, name);
  try {
    return process.env[variable] ?? readFileSync(path, 'utf8').replace(/\r?\n$/, '');
  } catch (error) {
    if (codeOf(error) === 'EACCES') throw failed(`the worker may not read ${path}.`);
    throw failed(`set ${variable} on every worker, or give them the file ${path}.`);
  }
}

export function revealSecrets(text: string): string {
  return text.replace(REFERENCE, (reference: string, name: string, at: number) => {
    // Between `://` and `@`, a password's `/` or `#` would end the URL's part.
    const isInUrlLogin = /:\/\/[^/@]*$/.test(text.slice(0, at)) && text.includes('@', at + reference.length);
    return isInUrlLogin ? encodeURIComponent(readSecret(name)) : readSecret(name);
  });
}

/** `path` keeps its references, since files' names go into the status and checkpoints. It is revealed at the disk. */
export function withSecretsRevealed<Node extends { connector: object }>(node: Node): Node {
  const connector = mapTexts(node.connector, (text, option) => (option === 'path' ? text : revealSecrets(text)));
  return { ...node, connector };
}

/** Puts the references of `option` back where `text` has their values. */
export function concealSecrets(text: string, option: string): string {
  return replaceAll(
    text,
    new Map(Array.from(option.matchAll(REFERENCE), ([reference, name]) => [readSecret(name!), reference])),
  );
}

/** Returns a function that takes a job's secrets, and the passwords typed into it, out of any plain data. */
export function createRedactor(plan: Plan): <T>(value: T) => T {
  const substitutes = new Map<string, string>();
  const hide = (value: string, substitute: string): void => {
    for (const form of [value, encodeURIComponent(value), decoded(value)]) substitutes.set(form, substitute);
  };
  const collect = (text: string, option: string): string => {
    for (const password of passwordsIn(text, option)) if (!password.includes('${secret:')) hide(password, HIDDEN);
    for (const [reference, name] of text.matchAll(REFERENCE)) {
      try {
        const value = readSecret(name!);
        hide(value, reference);
        for (const password of passwordsIn(value, '')) hide(password, HIDDEN);
      } catch {
        // The connector that needs it says so.
      }
    }
    return text;
  };
  for (const node of plan.nodes) if ('connector' in node) mapTexts(node.connector, collect);
  return (value) => (substitutes.size === 0 ? value : mapTexts(value, (text) => replaceAll(text, substitutes)));
}

function passwordsIn(text: string, option: string): string[] {
  if (option === 'password' || option === 'token' || text.includes('PRIVATE KEY-----')) return [text];
  return URL_PASSWORDS.flatMap((pattern) => pattern.exec(text)?.[1] ?? []);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** In one pass and longest first, so that neither a substitute nor a part of a longer value is replaced. */
function replaceAll(text: string, substitutes: Map<string, string>): string {
  const values = [...substitutes.keys()].filter(Boolean).sort((a, b) => b.length - a.length);
  if (values.length === 0) return text;
  const pattern = new RegExp(values.map((value) => value.replace(/[^\w\s]/g, '\\$&')).join('|'), 'g');
  return text.replace(pattern, (value) => substitutes.get(value)!);
}

/** A copy in which each text is changed. `change` is also told the name of the field that holds it. */
function mapTexts<T>(value: T, change: (text: string, field: string) => string, field = ''): T {
  if (typeof value === 'string') return change(value, field) as T;
  if (value instanceof Error) return change(value.message, field) as T;
  if (Array.isArray(value)) return value.map((item: unknown) => mapTexts(item, change, field)) as T;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, mapTexts(inner, change, key)])) as T;
}
