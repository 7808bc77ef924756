/** Where a job's nodes and channels are drawn: a column for each step away from the sources, a row for each subtask. */
import type { JobStatus, NodeStatus, SubtaskStatus } from '../../../shared/api/status.js';
import { holdsMinimum } from '../../../shared/time/minimum.js';

export const HEAD_PX = 62;
export const ROW_PX = 26;
const FOOT_PX = 6;
const NODE_GAP_PX = 18;
const NODE_WIDTH_PX = { least: 176, most: 230 };
const COLUMN_GAP_PX = { least: 48, most: 190 };

export interface Box {
  id: string;
  node: NodeStatus;
  x: number;
  y: number;
}

export interface Channel {
  /** Both are `<node>/<subtask>`. */
  from: string;
  to: string;
  path: string;
  input: SubtaskStatus['inputs'][number];
  /** How many inputs its receiver has. */
  siblings: number;
  /** It holds the minimum, and so keeps back other inputs of its receiver. */
  holds: boolean;
}

export interface Layout {
  boxes: Box[];
  channels: Channel[];
  nodeWidth: number;
  width: number;
  height: number;
}

export function layOut(nodes: JobStatus['nodes'], availableWidth: number): Layout {
  const depthOf = depthsOf(nodes);
  const columns: [string, NodeStatus][][] = [];
  for (const entry of Object.entries(nodes)) (columns[depthOf(entry[0])] ??= []).push(entry);

  const nodeWidth = clamp((availableWidth / columns.length) * 0.72, NODE_WIDTH_PX);
  const gap = clamp((availableWidth - nodeWidth * columns.length) / Math.max(1, columns.length - 1), COLUMN_GAP_PX);
  const heights = columns.map((column) => column.reduce((sum, [, node]) => sum + heightOf(node), -NODE_GAP_PX));
  const height = Math.max(0, ...heights);

  const boxes = columns.flatMap((column, depth) => {
    // Centred, unless that would put it out of sight beside a very tall column.
    let y = Math.min(120, (height - heights[depth]!) / 2);
    return column.map(([id, node]): Box => {
      const box = { id, node, x: depth * (nodeWidth + gap), y };
      y += heightOf(node);
      return box;
    });
  });
  const width = Math.max(0, columns.length * (nodeWidth + gap) - gap);
  return { boxes, channels: channelsOf(boxes, nodeWidth), nodeWidth, width, height };
}

function depthsOf(nodes: JobStatus['nodes']): (id: string) => number {
  const depths = new Map<string, number>();
  return function depthOf(id: string): number {
    if (!depths.has(id)) depths.set(id, Math.max(-1, ...nodes[id]!.inputs.map((edge) => depthOf(edge.from))) + 1);
    return depths.get(id)!;
  };
}

function heightOf(node: NodeStatus): number {
  return HEAD_PX + node.subtasks.length * ROW_PX + FOOT_PX + NODE_GAP_PX;
}

function clamp(px: number, { least, most }: { least: number; most: number }): number {
  return Math.floor(Math.min(most, Math.max(least, px)));
}

function channelsOf(boxes: Box[], nodeWidth: number): Channel[] {
  const rows = boxes.flatMap(({ id, node, x, y }) =>
    node.subtasks.map((subtask, row) => ({
      name: `${id}/${subtask.index}`,
      subtask,
      x,
      y: y + HEAD_PX + (row + 0.5) * ROW_PX,
    })),
  );
  const byName = new Map(rows.map((row) => [row.name, row]));
  return rows.flatMap((to) => {
    const holders = holdersOf(to.subtask);
    return to.subtask.inputs.flatMap((input): Channel[] => {
      const from = byName.get(input.from);
      if (!from) return [];
      const startX = from.x + nodeWidth;
      const middleX = (startX + to.x) / 2;
      const path = `M${startX} ${from.y}C${middleX} ${from.y} ${middleX} ${to.y} ${to.x} ${to.y}`;
      return [
        {
          from: from.name,
          to: to.name,
          path,
          input,
          siblings: to.subtask.inputs.length,
          holds: holders.includes(input),
        },
      ];
    });
  });
}

/** Where all inputs are level, none holds the others back. */
function holdersOf(subtask: SubtaskStatus): SubtaskStatus['inputs'] {
  const holders = holdsMinimum(subtask);
  return holders.length < subtask.inputs.length ? holders : [];
}
