/** A step that keeps records keeps only the fields that are read of them, so an edited job may want more than it has. */
import { prefixesOf } from '../../batch/paths.js';
import { quoted } from '../../batch/rejection.js';
import type { KeptFields, NodeBase } from '../node.js';
import type { StateConflict } from '../state-conflict.js';

/** All that the step `reads` of one side. */
export function keptFieldsOf({ inputs }: NodeBase, side = 0): KeptFields {
  return inputs.find((edge) => edge.side === side)!.fields ?? 'all';
}

/** `option` names the side. */
export function keptFieldConflicts(before: NodeBase, after: NodeBase, side = 0, option = 'input'): StateConflict[] {
  const [kept, wanted] = [keptFieldsOf(before, side), keptFieldsOf(after, side)];
  if (kept === 'all') return [];
  const lacking =
    wanted === 'all' ? [] : wanted.filter((name) => !prefixesOf(name).some((held) => kept.includes(held)));
  if (wanted !== 'all' && lacking.length === 0) return [];
  const now = wanted === 'all' ? 'all their fields' : lacking.map(quoted).join(', ');
  const reason = `which kept only the fields that the job read (${kept.join(', ') || 'none'}), and the job now reads ${now}`;
  return [{ path: [option], reason }];
}
