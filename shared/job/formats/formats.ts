/** Every format, and what the planner and the connectors ask of them. */
import type * as z from 'zod';
import type { Schema } from '../../types/schema.js';
import type { Report } from '../job-error.js';
import { csvFormat } from './csv.js';
import type { FormatKind, MessageNeeds } from './format.js';
import { jsonFormat } from './json.js';
import { textFormat } from './text.js';

export const FORMATS = {
  csv: csvFormat,
  json: jsonFormat,
  text: textFormat,
};

export type FormatType = keyof typeof FORMATS;
export type FormatSpec<Type extends FormatType = FormatType> = z.output<(typeof FORMATS)[Type]['options']>;

/** Where the job names no format, and no file's extension does. */
export const DEFAULT_FORMAT: FormatSpec = { type: 'json' };

/** It may be followed by a rotation's number or date, and by `.gz`. */
const EXTENSION = /\.([a-z]+)(?:[.-][\d_-]+)?$/;

export function kindOfFormat({ type }: FormatSpec = DEFAULT_FORMAT): FormatKind {
  return FORMATS[type];
}

export function schemaOfFormat(spec: FormatSpec = DEFAULT_FORMAT): Schema {
  return kindOfFormat(spec).schema(spec);
}

/** Undefined where only the data can tell. */
function declaredFields(spec: FormatSpec = DEFAULT_FORMAT): string[] | undefined {
  const { fields, isOpen } = schemaOfFormat(spec);
  return isOpen ? undefined : fields.map(({ name }) => name);
}

export function checkMessages(spec: FormatSpec | undefined, needs: MessageNeeds, report: Report): void {
  kindOfFormat(spec).checkMessages(spec ?? DEFAULT_FORMAT, needs, report);
}

/** The extension of the files that a sink writes. */
export function extensionOf(spec: FormatSpec): string {
  return kindOfFormat(spec).extensions[0] ?? spec.type;
}

/** The format of a file whose job names none. Of several with its extension, the fields that the job names decide. */
export function formatOfFile(name: string, namedFields: readonly string[]): FormatSpec {
  const extension = EXTENSION.exec(name.toLowerCase().replace(/\.gz$/, ''))?.[1] ?? '';
  const candidates = Object.entries(FORMATS)
    .filter(([, { extensions }]) => extensions.includes(extension))
    .map(([type, { options }]) => options.parse({ type }));
  const hasThemAll = (spec: FormatSpec): boolean => {
    const declared = declaredFields(spec);
    return declared !== undefined && namedFields.every((field) => declared.includes(field));
  };
  return candidates.find(hasThemAll) ?? candidates[0] ?? DEFAULT_FORMAT;
}

/** The options below `format` whose edit a position within a file cannot follow. */
export function conflictsInFile(before: FormatSpec | undefined, after: FormatSpec | undefined): string[] {
  // A format that is left out follows the extension, which is taken to agree with the other.
  const type = (before ?? after)?.type;
  if (type === undefined) return [];
  const [old, now] = [before ?? { type }, after ?? { type }];
  if (old.type !== now.type) return ['type'];
  const { document, later } = kindOfFormat(old).conflicts(old, now);
  return [...document, ...later];
}

/** The same for a position in a series of documents that each stand alone, as posts do. */
export function conflictsBetweenDocuments(before = DEFAULT_FORMAT, after = DEFAULT_FORMAT): string[] {
  if (before.type === after.type) return kindOfFormat(before).conflicts(before, after).later;
  return kindOfFormat(before).family === kindOfFormat(after).family ? [] : ['type'];
}
