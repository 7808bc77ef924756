/** A sample's fields, nested ones too, and which of them are a key and something to add up. */
import type { Batch } from '../../shared/batch/batch.js';
import { valuesOf } from '../../shared/batch/column.js';
import { toNumbers } from '../../shared/batch/numbers.js';
import { isRecord } from '../../worker/formats/text/json/parse-json.js';

/** Spread over the sample, so that dates which look alike at its start can be told apart. */
const VALUES_MAX = 2000;
const FIELDS_MAX = 200;
const DEPTH_MAX = 4;

export const TIME_NAME = /time|date|stamp|\b(?:ts|t|at|when|epoch|created|updated|day)\b/;
/** `userid` is one, and `paid` and `number of rooms` are not. */
export const ID_NAME =
  /\b(?:id|key|code|zip|zipcode|postcode|postal|fips|index|idx|seq|sku|phone|port|pid)\b|\b(?:no|nr|num|number)$|\w{3}(?<!pa|val|liqu|hum|ac|ol|flu|hybr)id\b/;
/** Numbers whose sum means nothing. */
const LABEL_NAME =
  /\b(?:status|version|rank|level|type|year|yr|quarter|season|month|mnth|week|weekday|hour|hr|minute|second)$/;
const COORDINATE_NAME = /latitude|longitude|coord|\b(?:lat|lon|lng|long|easting|northing)\b/;

export interface Field {
  name: string;
  /** `userId` and `USER_ID` become `user id`. */
  words: string;
  /** Some of them, none null. */
  values: unknown[];
  /** The same as numbers, if all are. */
  numbers: number[] | undefined;
}

/** Some of the records, evenly spread. */
export function thin(batches: readonly Batch[]): Batch[] {
  const step = Math.ceil(batches.reduce((sum, { length }) => sum + length, 0) / VALUES_MAX);
  return batches.map((batch) =>
    batch.select(Uint32Array.from({ length: Math.ceil(batch.length / step) }, (_, index) => index * step)),
  );
}

function pathsOf(record: unknown, depth: number): string[] {
  return Object.entries(record as object).flatMap(([name, value]) =>
    isRecord(value) && depth < DEPTH_MAX ? pathsOf(value, depth + 1).map((path) => `${name}.${path}`) : name,
  );
}

export function fieldsOf(batches: readonly Batch[]): Field[] {
  const names = new Set(batches.flatMap((batch) => batch.records().flatMap((record) => pathsOf(record, 1))));
  // In a job, such a name would be taken for a secret.
  const usable = [...names].filter((name) => name !== '' && !name.includes('${')).slice(0, FIELDS_MAX);
  return usable.map((name) => {
    const columns = batches.map((batch) => batch.column(name));
    const values = columns.flatMap(valuesOf).filter((value) => value !== null && value !== undefined);
    const read = columns.map((column) => toNumbers(column, name));
    const isNumeric =
      values.length > 0 && read.every(({ failures }) => failures.length === 0) && typeof values[0] !== 'boolean';
    const numbers = read.flatMap(({ column }) => [...column.values]).filter((number) => !Number.isNaN(number));
    const words = name.replace(/([a-z])(?=[A-Z])|[_.-]/g, '$1 ').toLowerCase();
    return { name, words: words.trim(), values, numbers: isNumeric ? numbers : undefined };
  });
}

export function areWholeWithin({ numbers }: Field, least: number, most: number): boolean {
  return numbers?.every((number) => Number.isInteger(number) && number >= least && number <= most) ?? false;
}

export function isMostlyNumbers({ values }: Field): boolean {
  return values.filter((value) => Number.isFinite(Number(value))).length > values.length / 2;
}

/** The field whose values repeat, text before numbers. */
export function chooseKey(fields: readonly Field[]): string | undefined {
  const repeating = fields.filter(({ values }) => {
    const distinct = new Set(values).size;
    return distinct > 1 && distinct < values.length * 0.9 && values.every((value) => typeof value !== 'object');
  });
  // Numbers with an `NA` here and there are no text.
  const isText = (field: Field): boolean =>
    !field.numbers && !(typeof field.values[0] !== 'boolean' && isMostlyNumbers(field)) && !TIME_NAME.test(field.words);
  return (repeating.find(isText) ?? repeating.find(({ words }) => ID_NAME.test(words)))?.name;
}

/** The first number that is no id, time, year or coordinate. */
export function chooseMeasure(fields: readonly Field[]): string | undefined {
  const isAxis = ({ words }: Field): boolean => /\b[xy]$/.test(words);
  const hasAxes = fields.filter(isAxis).length > 1;
  const isNamedOtherwise = (field: Field): boolean =>
    [ID_NAME, TIME_NAME, LABEL_NAME, COORDINATE_NAME].some((name) => name.test(field.words)) ||
    (hasAxes && isAxis(field));
  return fields.find((field) => field.numbers && !isNamedOtherwise(field) && !looksLikeLabels(field))?.name;
}

/** Years, codes with leading zeros, long ids, or the rows' own numbers. */
function looksLikeLabels(field: Field): boolean {
  const numbers = field.numbers!;
  const step = numbers[1]! - numbers[0]!;
  const isCounter =
    numbers.length > 3 && step > 0 && numbers.every((number, row) => number === numbers[0]! + row * step);
  return (
    areWholeWithin(field, 1900, 2100) ||
    areWholeWithin(field, 1e9, Infinity) ||
    field.values.some((value) => /^0\d+$/.test(String(value))) ||
    (isCounter && (step === 1 || numbers[0]! <= 1) && areWholeWithin(field, 0, Infinity))
  );
}
