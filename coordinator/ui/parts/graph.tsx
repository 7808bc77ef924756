/** A job's graph: every subtask with its watermark, every channel, and the channels that hold the minimum. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { JobStatus, NodeStatus, SubtaskStatus } from '../../../shared/api/status.js';
import { holdsMinimum } from '../../../shared/time/minimum.js';
import { formatClock, formatCompact, formatTime } from '../format.js';
import { useWidth } from '../hooks.js';
import { Card, Legend } from './basics.js';
import { type Channel, HEAD_PX, layOut, ROW_PX } from './graph-layout.js';

/** With more inputs than this, a subtask's lines are a grey wall. Only the minimum's are drawn, until it is chosen. */
const INPUTS_DRAWN_MAX = 16;

export function Graph({ nodes }: Pick<JobStatus, 'nodes'>): VNode {
  const [frame, availableWidth] = useWidth();
  const [picked, pick] = useState<string>();
  const { boxes, channels, nodeWidth, width, height } = layOut(nodes, availableWidth);

  const subtasks = boxes.flatMap(({ id, node }) =>
    node.subtasks.map((subtask) => ({ name: `${id}/${subtask.index}`, subtask })),
  );
  const chosen = subtasks.find(({ name }) => name === picked) ?? mostTelling(subtasks);
  const holders = new Set(channels.filter((channel) => channel.holds).map((channel) => channel.from));
  const drawn = channels
    .filter(({ to, holds, siblings }) => siblings <= INPUTS_DRAWN_MAX || holds || to === chosen?.name)
    .sort((a, b) => Number(a.holds) - Number(b.holds));
  const classOf = ({ holds, to, input }: Channel): string =>
    `channel ${input.state} ${holds ? 'holds' : ''} ${to === chosen?.name ? 'chosen' : ''}`;

  return (
    <Card
      title="Watermarks by subtask"
      aside={<Legend items={{ holds: 'holds the minimum', idle: 'idle or ended' }} />}
    >
      <div class="scroll graph-frame" ref={frame}>
        <div
          class="graph"
          style={{ width: `${width}px`, height: `${height}px`, '--head': `${HEAD_PX}px`, '--row': `${ROW_PX}px` }}
        >
          <svg width={width} height={height} aria-hidden="true">
            {drawn.map((channel) => (
              <path class={classOf(channel)} d={channel.path} />
            ))}
          </svg>
          {boxes.map(({ id, node, x, y }) => (
            <div
              key={id}
              class="node"
              role="group"
              aria-label={id}
              style={{ left: `${x}px`, top: `${y}px`, width: `${nodeWidth}px` }}
            >
              <NodeHead id={id} node={node} />
              {node.subtasks.map((subtask) => {
                const name = `${id}/${subtask.index}`;
                return (
                  <button
                    class={holders.has(name) ? 'holds' : undefined}
                    aria-pressed={name === chosen?.name}
                    onClick={() => pick(name)}
                  >
                    <span class="muted">/{subtask.index}</span>
                    <em>{conditionOf(subtask, holders.has(name))}</em>
                    <span title={formatTime(subtask.watermark)}>{formatClock(subtask.watermark)}</span>
                  </button>
                );
              })}
            </div>
          ))}
        </div>
      </div>
      {chosen && <Inputs {...chosen} />}
    </Card>
  );
}

interface Named {
  name: string;
  subtask: SubtaskStatus;
}

function mostTelling(subtasks: Named[]): Named | undefined {
  const keyed = subtasks.filter(({ subtask }) => subtask.keyedState);
  return keyed.find(({ subtask }) => subtask.keyedState!.openWindows > 0) ?? keyed[0] ?? subtasks[0];
}

function conditionOf({ backpressured, state }: SubtaskStatus, holds: boolean): string {
  if (holds) return 'min';
  if (backpressured) return 'held';
  return state === 'idle' ? state : '';
}

function NodeHead({ id, node }: { id: string; node: NodeStatus }): VNode {
  const lost = node.late + node.rejected;
  return (
    <header>
      <h3 title={id}>{id}</h3>
      <span class="kind">{node.connector ?? node.type}</span>
      <p class="muted">
        {formatCompact(node.in)} in{node.type !== 'sink' && ` · ${formatCompact(node.out)} out`}
        {lost > 0 && (
          <b>
            {' '}
            · {formatCompact(lost)} {node.rejected === 0 ? 'late' : node.late === 0 ? 'rejected' : 'set aside'}
          </b>
        )}
      </p>
    </header>
  );
}

/** The watermark of each channel or partition that a subtask takes the minimum of. */
function Inputs({ name, subtask }: Named): VNode {
  const partitions = subtask.partitions?.map((partition) => ({ ...partition, from: `partition ${partition.id}` }));
  const inputs = partitions ?? subtask.inputs;
  const holders = holdsMinimum({ watermark: subtask.watermark, inputs });
  return (
    <div class="inputs" role="group" aria-label="Inputs of the chosen subtask">
      <p class="muted">
        <strong>{name}</strong>
        {subtask.worker !== null && ` on ${subtask.worker}`} has{' '}
        {subtask.watermark === null ? 'no watermark' : 'the watermark '}
        {subtask.watermark !== null && <strong>{formatTime(subtask.watermark)}</strong>}
        {subtask.backpressured && ', and is held by backpressure'}. Its {partitions ? 'partitions' : 'input channels'}:
      </p>
      <ul>
        {inputs.map((input) => (
          <li class={holders.includes(input) ? 'holds' : input.state}>
            <span>{input.from}</span>
            <em>{holders.includes(input) ? 'min' : input.state === 'idle' && 'idle'}</em>
            <b>{formatClock(input.watermark)}</b>
          </li>
        ))}
        {inputs.length === 0 && <li>none</li>}
      </ul>
    </div>
  );
}
