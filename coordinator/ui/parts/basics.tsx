/** Small pieces that every view uses. Users' text only ever becomes text nodes. */
import type { ComponentChildren, VNode } from 'preact';
import type { JobState } from '../../../shared/api/status.js';
import { Refusal } from '../api.js';
import type { Action } from '../hooks.js';

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'plain';

export function Pill({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`pill ${tone}`}>{children}</span>;
}

const STATE_TONES: Record<JobState, Tone> = {
  pending: 'warn',
  running: 'good',
  restarting: 'warn',
  finished: 'info',
  stopped: 'plain',
  cancelled: 'plain',
  failed: 'bad',
};

export function StatePill({ state }: { state: JobState }): VNode {
  return <Pill tone={STATE_TONES[state]}>{state}</Pill>;
}

interface CardProps {
  title: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ComponentChildren;
  /** `code` is for times and ids, which stay on one line; `text` is users' text, which wraps. */
  kind?: 'number' | 'code' | 'text';
}

interface TableProps<Row> {
  columns: Column<Row>[];
  rows: readonly Row[];
  keyOf?: (row: Row) => string | number;
  empty: ComponentChildren;
}

export function Table<Row>({ columns, rows, keyOf, empty }: TableProps<Row>): VNode {
  if (rows.length === 0) return <p class="empty">{empty}</p>;
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {columns.map(({ title, kind }) => (
              <th scope="col" class={kind === 'number' ? kind : undefined}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf?.(row)}>
              {columns.map(({ cell, kind }) => (
                <td class={kind}>{cell(row)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

interface ChoiceProps<T> {
  label: string;
  options: readonly T[];
  chosen: T;
  onChoose: (option: T) => void;
}

export function Choice<T extends string | number>({ label, options, chosen, onChoose }: ChoiceProps<T>): VNode {
  return (
    <div class="choice" role="group" aria-label={label}>
      {options.map((option) => (
        <button type="button" aria-pressed={option === chosen} onClick={() => onChoose(option)}>
          {option}
        </button>
      ))}
    </div>
  );
}

export function Legend({ items }: { items: Record<string, string> }): VNode {
  return (
    <ul class="legend">
      {Object.entries(items).map(([name, label]) => (
        <li>
          <i class={name} /> {label}
        </li>
      ))}
    </ul>
  );
}

/** What came of an action. The live region is always there, as screen readers announce only changes within one. */
export function Outcome({ outcome }: Pick<Action, 'outcome'>): VNode {
  const mistakes = outcome instanceof Refusal ? outcome.errors : [];
  return (
    <div role="status" class="outcome">
      {typeof outcome === 'string' && <p class="notice good">{outcome}</p>}
      {outcome instanceof Error && mistakes.length === 0 && <p class="notice bad">{outcome.message}</p>}
      {mistakes.map(({ path, message }) => (
        <p class="notice bad">
          {path && <code>{path}</code>} {message}
        </p>
      ))}
    </div>
  );
}
