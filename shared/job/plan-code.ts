/** Plans the steps that call a TypeScript job's functions. Nothing is known of the fields that those read or make. */
import type { Declared } from './document.js';
import type { StepNode } from './plan.js';
import type { NodeContext, Planned, Step } from './plan-nodes.js';
import { CODE_TYPES } from './schema/code.js';
import { outputsOf } from './stream.js';

export function planFunction(
  { call, concurrency, timeout, keepRecords }: Step<'function'>,
  { base, input }: NodeContext,
): Planned<StepNode> {
  const out = call === 'filter' ? input : { ...input, fields: undefined, windowKey: undefined };
  return {
    node: { ...base, type: 'function', call, concurrency, timeoutMs: timeout, keepRecords },
    outputs: outputsOf(base.id, out),
  };
}

export function planProcess({ base, input }: NodeContext): Planned<StepNode> {
  return {
    node: { ...base, type: 'process', timed: input.untimedFrom === undefined },
    outputs: outputsOf(base.id, { ...input, fields: undefined, windowKey: undefined, sessionKey: undefined }),
  };
}

/** It runs beside its input, so that no record is dealt out, and overtaken, on its way to a key's subtask. */
export function isKeyBy({ options }: Declared): boolean {
  return options?.type === 'function' && options.call === 'keyBy';
}

export function needsCode({ options }: Declared): boolean {
  const given: { type?: string; time?: unknown; function?: unknown; watermark?: unknown } = options ?? {};
  const types = [given.type, (given.watermark as { type: string } | undefined)?.type];
  return types.some((type) => CODE_TYPES.has(type ?? '')) || given.time === 'function' || given.function !== undefined;
}
