import { isDeepStrictEqual } from 'node:util';
import { quoted } from '../../batch/rejection.js';
import { fieldsOf } from '../../expression/syntax.js';
import { everyWatermark, type Thresholds, windowEnds } from '../../time/thresholds.js';
import { createGrid, overlaps } from '../../time/windows.js';
import { TEXT } from '../../types/field-type.js';
import { closedSchema } from '../../types/schema.js';
import { APPEND_ONLY, type Changelog } from '../changelog.js';
import { type Demand, expectedOf, mergeDemands, NOTHING, onlyFields } from '../demand.js';
import type { NodeBase } from '../node.js';
import { changedOptions, type StateConflict } from '../state-conflict.js';
import { type Stream, union, type WindowResults } from '../stream.js';
import { formTypeOf, type JoinOptions, joinOptions, planForm } from './join/options.js';
import { holdsAll, planChangelog, planSchema } from './join/results.js';
import {
  givesLeftAlone,
  givesUnmatched,
  givesUpdates,
  type JoinForm,
  type JoinSpec,
  LEFT,
  RIGHT,
  sideFieldOf,
  SIDES,
} from './join/spec.js';
import { keptFieldConflicts } from './kept-fields.js';
import { needWatermarks, swappedSides } from './keyed.js';
import { defineStep, type StepContext } from './step-kind.js';
import { resultsOfWindows } from './window-results.js';

const LATE_SCHEMA = closedSchema([{ name: 'side', type: TEXT }, { name: 'record' }]);

export const joinStep = defineStep({
  description: 'Matches the records of two streams by key.',
  sides: SIDES,
  options: joinOptions,
  isKeyed: true,
  needsCode: () => false,
  hasLateOutput: (options) => goesByTime(formTypeOf(options)),
  needsArrivalOrder: ({ asOf, table }) => asOf || table,
  refusesUpdates,
  plan(options, context) {
    const { on, kind, where, select } = options;
    const { id, inputs } = context;
    const form = planForm(options, context);
    const timing = timingOf(form, context);
    const spec: JoinSpec = {
      on,
      kind,
      form,
      where,
      select: select && Object.entries(select),
      retracts: [inputs[LEFT].changelog.mode === 'retract', inputs[RIGHT]!.changelog.mode === 'retract'],
      isTimed: form.type !== 'regular' && timing.untimedFrom === undefined,
    };
    checkState(spec, context);
    warnOfRepeats(spec, context);
    const schema = planSchema(spec, context);
    const changelog = planChangelog(spec, context);
    return {
      spec,
      out: { ...timing, schema, changelog, untimedFrom: form.type === 'regular' ? id : timing.untimedFrom },
      late: { ...timing, schema: LATE_SCHEMA, changelog: APPEND_ONLY },
      windows: windowsOf(form, changelog, context),
    };
  },
  input: ({ on, form }, side) => ({
    to: { key: on[side]!, spellsNumbers: true },
    isTimed: form.type !== 'table' || side === LEFT,
    loadsFirst: form.type === 'table' && side === RIGHT && form.loadsFirst,
    selectors: [],
  }),
  reads,
  watermarks,
  holdsResults: ({ form }) => form.type === 'window' || form.type === 'asOf',
  lagMs,
  state: { conflicts },
  traced: () => 'decides',
});

function goesByTime(type: JoinForm['type']): boolean {
  return type !== 'table' && type !== 'regular';
}

function refusesUpdates(options: JoinOptions, side: number): string | undefined {
  const type = formTypeOf(options);
  if (type === 'regular' || (type === 'table' && side === RIGHT)) return undefined;
  if (type === 'asOf' && side === RIGHT)
    return 'A join with "asOf" needs every version with its time, and finds the newest itself. Give it the stream from before the step that updates.';
  return `A join with "${type}" could not take its results back. Join before the step that updates, or remove "${type}" to join all current rows.`;
}

/** The stream whose times and watermarks the results follow. */
function timingOf({ type }: JoinForm, context: StepContext): Stream {
  if (type === 'table') return { ...context.inputs[LEFT], endlessFrom: union(context.inputs).endlessFrom };
  if (type === 'regular') return union(context.inputs);
  return union(SIDES.map((_, side) => needWatermarks(context, 'the join could never let go of a record', side)));
}

function windowsOf(form: JoinForm, changelog: Changelog, { id, inputs }: StepContext): WindowResults | undefined {
  if (form.type === 'window') return resultsOfWindows(id, form.window, changelog);
  // These give a result the time of its left record, before their watermark reaches it.
  return form.type === 'table' || form.type === 'asOf' ? inputs[LEFT].windows : undefined;
}

function checkState({ on, form, retracts }: JoinSpec, { inputs, report, warn }: StepContext): void {
  const table = inputs[RIGHT]!;
  if (form.type === 'regular' && form.ttlMs === null)
    warn(
      'It keeps every record of both sides for ever, so its state grows without end. Set "between", "window" or "ttl" to bound it.',
    );
  if (form.type === 'regular' && form.ttlMs !== null && retracts.includes(true))
    warn(
      'Under ttl it forgets rows that its inputs may take back later, and their results then stay. Remove ttl to be exact.',
    );
  if (form.type === 'table' && !form.loadsFirst)
    warn(
      `Its table comes from ${quoted(table.endlessFrom)}, which need not end, so a record is matched with whatever has arrived by then. To match by event time, use "asOf".`,
    );
  const { key } = table.changelog;
  if (form.type === 'table' && retracts[RIGHT] && key && !holdsAll(on[RIGHT], key))
    report(
      ['on'],
      `The table's rows are named by [${key.join(', ')}], so several could match one record. Join on all of those, or remove "table" to match them all.`,
    );
}

function warnOfRepeats({ form, kind }: JoinSpec, { inputs, warn }: StepContext): void {
  if (form.type === 'window' && overlaps(form.window) && givesLeftAlone(kind))
    warn(
      `Its windows overlap, and a join of kind ${kind} judges a record in each, so it may give it several times. To judge each once, use "between".`,
    );
  // A lookup takes only the newest of those.
  const paired = form.type === 'table' || form.type === 'asOf' ? [inputs[LEFT]] : inputs;
  const { repeats } = paired.find(({ changelog }) => changelog.repeats)?.changelog ?? {};
  if (repeats) warn(`It matches every row that it is given, and ${repeats}, which is then matched twice.`);
}

function reads({ kind, where, select }: JoinSpec, downstream: Demand, side: number): Demand {
  const named = [...(where ? [where] : []), ...(select ?? []).map(([, tree]) => tree)].flatMap(fieldsOf);
  const own = ofSide(onlyFields(named), side);
  if (givesLeftAlone(kind)) return mergeDemands(own, side === LEFT ? downstream : NOTHING);
  return select ? own : mergeDemands(own, ofSide(downstream, side));
}

/** From what is read of `{ left, right }`, what is read of one of them. */
function ofSide(demand: Demand, side: number): Demand {
  const fieldsIn = (names: readonly string[]): string[] =>
    names.map(sideFieldOf).flatMap((named) => (named?.side === side && named.field ? [named.field] : []));
  const [named, expected] = [fieldsIn(demand.named), fieldsIn(expectedOf(demand))];
  const all = demand.all || demand.named.includes(SIDES[side]!);
  return { named, optional: named.filter((name) => !expected.includes(name)), all };
}

function watermarks({ form }: JoinSpec): Thresholds[] {
  if (form.type === 'window' && form.window.type !== 'session') return [windowEnds(createGrid(form.window), 0)];
  return goesByTime(form.type) ? [everyWatermark] : [];
}

/** A record exactly at the watermark is on time, and a result with a record's own time may come as that record goes. */
function lagMs({ form, kind }: JoinSpec): number {
  if (form.type === 'window') return form.lagMs;
  if (form.type !== 'between') return form.type === 'asOf' ? 1 : 0;
  const leftWaitsMs = kind === 'semi' || givesUnmatched(kind, LEFT) ? form.toMs : 0;
  const rightWaitsMs = givesUnmatched(kind, RIGHT) ? -form.fromMs : 0;
  return 1 + Math.max(0, leftWaitsMs, rightWaitsMs);
}

function conflicts(before: JoinSpec & NodeBase, after: JoinSpec & NodeBase): StateConflict[] {
  const shapeOf = (spec: JoinSpec): object => ({
    on: spec.on,
    kind: spec.kind,
    window: spec.form.type === 'window' && spec.form,
    asOf: spec.form.type === 'asOf',
    table: spec.form.type === 'table' && spec.isTimed,
    left: spec.retracts[LEFT],
    right: spec.retracts[RIGHT],
    // A deletion must repeat the result that it takes back.
    ...(givesUpdates(after) && {
      where: spec.where?.text,
      select: spec.select?.map(([name, { text }]) => [name, text]),
    }),
  });
  const changed =
    before.form.type === after.form.type ? changedOptions(shapeOf(before), shapeOf(after)) : [formChanged];
  const hasNewBounds =
    changed.length === 0 && after.form.type === 'between' && !isDeepStrictEqual(before.form, after.form);
  return [
    ...changed,
    ...(hasNewBounds ? [boundsChanged] : []),
    ...swappedSides(before, after),
    ...SIDES.flatMap((option, side) => keptFieldConflicts(before, after, side, option)),
  ];
}

const formChanged: StateConflict = { path: [], reason: 'which matched its records in another way' };
const boundsChanged: StateConflict = {
  path: ['between'],
  reason: 'which had other bounds. The records that it has let go of are not matched again',
  isDoubt: true,
};
