/** Plans one node from its checked options and what flows into it. */
import { quoted } from '../batch/rejection.js';
import { fieldsOf } from '../expression/syntax.js';
import { UNKNOWN_SCHEMA } from '../types/schema.js';
import type { SinkConnector, SourceConnector } from './connectors/connector.js';
import { SINK_CONNECTORS, type SinkSpec, SOURCE_CONNECTORS, type SourceSpec } from './connectors/specs.js';
import type { JobOptions } from './document.js';
import { declaredFields, type FormatSpec } from './formats/formats.js';
import type { Report } from './job-error.js';
import type { PlanNode, SinkNode, SourceNode, StepNode } from './plan.js';
import { planFunction, planProcess } from './plan-code.js';
import type { SinkOptions, SourceOptions, StepOptions } from './schema/nodes.js';
import type { TimeSpec, WatermarkSpec } from './specs.js';
import { checkFields, type Outputs, outputsOf, type Stream } from './stream.js';

export interface NodeContext {
  base: Pick<PlanNode, 'id' | 'parallelism' | 'inputs' | 'onError'>;
  job: JobOptions;
  /** The union of the node's inputs. */
  input: Stream;
  report: Report;
}

export interface Planned<Node extends PlanNode = PlanNode> {
  node: Node;
  outputs: Outputs;
}

export type Step<Type extends StepOptions['type']> = Extract<StepOptions, { type: Type }>;

export function planSource(options: SourceOptions, { base, job, input, report }: NodeContext): Planned<SourceNode> {
  const connector: SourceConnector = SOURCE_CONNECTORS[options.type];
  const spec = connector.spec(options, { parallelism: options.parallelism ?? job.parallelism, report });
  const format = options.format as FormatSpec | undefined;
  const fields = connector.fields ? connector.fields(declaredFields(format), spec) : declaredFields(format);
  const { time = connector.time, watermark } = options;

  checkEventTime({ fields }, time, watermark, report);
  if (watermark && !time)
    report(['time'], 'A watermark needs event times. Say where they are, as in time: { field: ts }.');
  if (connector.single && (options.parallelism ?? 1) > 1) {
    report(
      ['parallelism'],
      `A ${options.type} source has one subtask. Remove this, and set it on the steps that follow.`,
    );
  }
  return {
    node: {
      ...base,
      type: 'source',
      parallelism: connector.single ? 1 : base.parallelism,
      connector: { type: options.type, ...spec } as SourceSpec,
      format,
      time,
      watermark,
      fields: 'all',
    },
    outputs: outputsOf(base.id, {
      ...input,
      fields,
      untimedFrom: time || watermark ? undefined : base.id,
      unmarkedFrom: watermark ? undefined : base.id,
      strict: watermark?.strict ?? false,
    }),
  };
}

export function planStep(options: StepOptions, context: NodeContext): Planned<StepNode> {
  switch (options.type) {
    case 'filter':
      return planFilter(options, context);
    case 'map':
      return planMap(options, context);
    case 'watermark':
      return planWatermark(options, context);
    case 'window':
      return planWindow(options, context);
    case 'function':
      return planFunction(options, context);
    case 'process':
      return planProcess(context);
  }
}

export function planSink(options: SinkOptions, { base, job, input, report }: NodeContext): Planned<SinkNode> {
  const connector: SinkConnector = SINK_CONNECTORS[options.type];
  const spec = connector.spec(options, {
    windowKey: input.windowKey,
    sessionKey: input.sessionKey,
    commitIntervalMs: options.delivery === 'at-least-once' ? null : job.checkpoint,
    checkFields: (option, fields) => checkFields(input, fields, [option], report),
    report,
  });
  if (options.delivery === 'exactly-once' && connector.delivery !== 'exactly-once') {
    report(
      ['delivery'],
      `A ${options.type} sink cannot take back what it wrote, so it is at-least-once. Remove this, or use another sink.`,
    );
  }
  const delivery = job.checkpoint === null ? 'at-least-once' : (options.delivery ?? connector.delivery);
  return {
    node: {
      ...base,
      type: 'sink',
      connector: { type: options.type, ...spec } as SinkSpec,
      delivery,
      schema: UNKNOWN_SCHEMA,
      changelog: { mode: 'append', key: undefined },
    },
    outputs: outputsOf(base.id, input),
  };
}

function planFilter({ where }: Step<'filter'>, { base, input, report }: NodeContext): Planned<StepNode> {
  checkFields(input, fieldsOf(where), ['where'], report);
  return { node: { ...base, type: 'filter', where }, outputs: outputsOf(base.id, input) };
}

function planMap({ keep, drop, ...options }: Step<'map'>, { base, input, report }: NodeContext): Planned<StepNode> {
  const set = Object.entries(options.set);
  const isSet = (field: string): boolean => Object.hasOwn(options.set, field);
  if (set.length === 0 && !keep && !drop) report([], 'A map needs "set", "keep" or "drop".');
  if (keep && drop) report(['drop'], 'Use either "keep" or "drop".');
  for (const [field, expression] of set) {
    for (const used of fieldsOf(expression)) {
      if (used === field || !isSet(used) || !input.fields || input.fields.includes(used))
        checkFields(input, [used], ['set', field], report);
      else
        report(
          ['set', field],
          `${quoted(used)} is set in this same step, whose expressions see the incoming record. Use a second map step.`,
        );
    }
    if (drop?.includes(field)) report(['drop'], `${quoted(field)} is both set and dropped.`);
  }
  const available = input.fields && [...new Set([...input.fields, ...Object.keys(options.set)])];
  checkFields({ fields: available }, keep ?? drop ?? [], [keep ? 'keep' : 'drop'], report);

  const fields = keep
    ? [...new Set([...keep, ...Object.keys(options.set)])]
    : available?.filter((field) => !drop?.includes(field));
  const unchanged = (field: string): boolean => !isSet(field) && (keep?.includes(field) ?? !drop?.includes(field));
  const windowKey =
    input.windowKey && [...input.windowKey, 'windowStart'].every(unchanged) ? input.windowKey : undefined;
  return {
    node: { ...base, type: 'map', set, keep, drop },
    outputs: outputsOf(base.id, { ...input, fields, windowKey }),
  };
}

function planWatermark(
  { watermark, ...options }: Step<'watermark'>,
  { base, input, report }: NodeContext,
): Planned<StepNode> {
  const time = options.time === 'function' ? undefined : options.time;
  checkEventTime(input, time, watermark, report);
  if (!options.time && input.untimedFrom) {
    report(
      ['time'],
      `The records from ${quoted(input.untimedFrom)} have no event time. Say where it is, as in time: { field: ts }.`,
    );
  }
  if (watermark.strict) {
    report(
      ['watermark', 'strict'],
      'A watermark step sees records in an order that depends on timing, so it cannot be strict. Put the watermark on the source.',
    );
  }
  return {
    node: { ...base, type: 'watermark', time, timeFunction: options.time === 'function', watermark },
    outputs: outputsOf(base.id, { ...input, untimedFrom: undefined, unmarkedFrom: undefined, strict: false }),
  };
}

function planWindow(
  { key, window, allowedLateness, aggregates, function: made }: Step<'window'>,
  { base, job, input, report }: NodeContext,
): Planned<StepNode> {
  const unready = input.untimedFrom ?? input.unmarkedFrom;
  if (unready) {
    const lacking = input.untimedFrom ? '"time" and "watermark"' : '"watermark"';
    const fix = job.code
      ? 'Call withEventTime() on the stream first.'
      : unready.includes('.')
        ? `Put a watermark step with ${lacking} in between.`
        : `Give it ${lacking}, or put a watermark step in between.`;
    report(['input'], `No watermark comes from ${quoted(unready)}, so no window could fire. ${fix}`);
  }
  checkFields(input, key, ['key'], report);
  const bounds = ['windowStart', 'windowEnd'];
  for (const field of key.filter((name) => bounds.includes(name))) {
    report(
      ['key'],
      `Each result has its own ${field}, so that cannot be a key too. Copy it to another field in a map step.`,
    );
  }
  for (const aggregate of aggregates) {
    const path = ['aggregates', aggregate.name];
    if (aggregate.of) checkFields(input, fieldsOf(aggregate.of), path, report);
    if ([...key, ...bounds].includes(aggregate.name))
      report(path, `Each result already has a field ${quoted(aggregate.name)}. Choose another name.`);
  }
  const lagMs = window.type === 'session' && input.strict ? 1 : 0;
  // Having been reported here, a missing watermark is not reported again downstream.
  const late = { ...input, untimedFrom: undefined, unmarkedFrom: undefined };
  const fields = [...key, ...bounds, ...aggregates.map(({ name }) => name)];
  const results =
    made && made !== 'built-in'
      ? { fields: undefined, windowKey: undefined, sessionKey: undefined }
      : { fields, windowKey: key, sessionKey: window.type === 'session' ? key : undefined };
  return {
    node: {
      ...base,
      type: 'window',
      key,
      window,
      allowedLatenessMs: allowedLateness,
      aggregates,
      lagMs,
      function: made,
    },
    outputs: outputsOf(base.id, { ...late, ...results }, late),
  };
}

function checkEventTime(
  stream: Pick<Stream, 'fields'>,
  time: TimeSpec | undefined,
  watermark: WatermarkSpec | undefined,
  report: Report,
): void {
  if (time) checkFields(stream, [time.field], ['time', 'field'], report);
  if (watermark?.type === 'punctuated') checkFields(stream, fieldsOf(watermark.when), ['watermark', 'when'], report);
}
