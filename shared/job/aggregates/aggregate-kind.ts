/** What the planner must know of a kind of aggregate. The code that computes it is in `worker/aggregates`. */
import type { FieldType } from '../../types/field-type.js';

export interface AggregateKind {
  /** As they are shown in messages. The first is an expression, and the second a number. */
  parameters: readonly string[];
  requiredParameters: number;
  /** Given the type of its first argument, if that is known. */
  resultType(of: FieldType | undefined): FieldType | undefined;
  /** It reads declared text as text, and other text as what it spells. */
  comparesText: boolean;
  /** Its result depends on the order in which records arrive. */
  dependsOnOrder: boolean;
  /** It tells of a window's firing, and not of its records, so only a window has it. */
  needsWindow: boolean;
  /** It tells of the records before the present one, so only an `over` step has it. */
  needsOver: boolean;
  /** Its state grows with the values that it is given. */
  keepsValues: boolean;
  /** Its result changes with every watermark, so none may be left out upstream. */
  showsWatermark: boolean;
  /** It can take a row back, and so can follow an updating stream. If not: what to write there in its place. */
  retracts: true | { instead: string };
}
