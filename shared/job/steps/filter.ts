import { fieldsOf } from '../../expression/syntax.js';
import { filtered } from '../changelog.js';
import { mergeDemands, onlyFields } from '../demand.js';
import { expression } from '../schema/options.js';
import { checkFields } from '../stream.js';
import { ANY_SUBTASK, defineStep } from './step-kind.js';

export const filterStep = defineStep({
  description: 'Keeps some of the records.',
  sides: ['input'],
  options: { where: expression.describe('Holds for the records to keep.') },
  isKeyed: false,
  needsCode: () => false,
  hasLateOutput: () => false,
  needsArrivalOrder: () => false,
  refusesUpdates: () => undefined,
  plan({ where }, { inputs: [input], report }) {
    checkFields(input.schema, fieldsOf(where), ['where'], report);
    return { spec: { where }, out: { ...input, changelog: filtered(input.changelog) }, windows: input.windows };
  },
  input: () => ANY_SUBTASK,
  reads: ({ where }, downstream) => mergeDemands(onlyFields(fieldsOf(where)), downstream),
  watermarks: () => [],
  holdsResults: () => false,
  lagMs: () => 0,
  state: null,
  traced: () => 'decides',
});
