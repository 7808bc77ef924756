/** What sources and `watermark` steps share: the fields that make event time, and the checks on them. */
import { fieldsOf } from '../expression/syntax.js';
import { NUMBER } from '../types/field-type.js';
import type { Schema } from '../types/schema.js';
import type { Demand } from './demand.js';
import type { Report } from './job-error.js';
import type { TimeSpec, WatermarkSpec } from './specs.js';
import { checkFields } from './stream.js';

export interface EventTimeSpec {
  time?: TimeSpec | undefined;
  watermark?: WatermarkSpec | undefined;
}

export function timeFieldsOf(time: TimeSpec | undefined): string[] {
  return time ? [time.field].flat() : [];
}

function punctuationFieldsOf(watermark: WatermarkSpec | undefined): string[] {
  return watermark?.type === 'punctuated' ? fieldsOf(watermark.when) : [];
}

export function eventTimeDemand({ time, watermark }: EventTimeSpec): Demand {
  return { named: [...timeFieldsOf(time), ...punctuationFieldsOf(watermark)], all: watermark?.type === 'custom' };
}

/** Returns the schema once the time field has become epoch milliseconds. Fields that are joined stay as they are. */
export function planEventTime({ time, watermark }: EventTimeSpec, schema: Schema, report: Report): Schema {
  checkFields(schema, timeFieldsOf(time), ['time', 'field'], report);
  checkFields(schema, punctuationFieldsOf(watermark), ['watermark', 'when'], report);
  const isTime = (name: string): boolean => name === time?.field;
  return { ...schema, fields: schema.fields.map((field) => (isTime(field.name) ? { ...field, type: NUMBER } : field)) };
}
