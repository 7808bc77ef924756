/** Switches a running job's trace on and off, and shows its latest rows. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Trace } from '../../../shared/api/trace.js';
import { call, jobPath } from '../api.js';
import { useAction, usePolled } from '../hooks.js';
import { Card, Outcome } from './basics.js';
import { TraceTable } from './records.js';

const ROWS_SHOWN = 15;

export function JobTrace({ id }: { id: string }): VNode {
  const [isOn, setOn] = useState(false);
  const [key, setKey] = useState('');
  const { outcome, run } = useAction();
  const path = jobPath(id, 'trace');
  const query = new URLSearchParams(key === '' ? { sample: '1' } : { key });
  // Reading a trace is what keeps it on, so nothing is read while it is off.
  const trace = usePolled(`${isOn}`, async () => (isOn ? call<Trace>('GET', `${path}?${query}`) : null)).value;

  function toggle(event: Event): void {
    event.preventDefault();
    setOn(!isOn);
    if (isOn) run(async () => void (await call('DELETE', path)));
  }
  const form = (
    <form class="row" onSubmit={toggle}>
      <input
        aria-label="Key to trace"
        placeholder="any key"
        disabled={isOn}
        value={key}
        onInput={(event) => setKey(event.currentTarget.value)}
      />
      <button>{isOn ? 'Stop tracing' : 'Trace'}</button>
    </form>
  );
  const empty = isOn ? 'Waiting for a record.' : 'Off. A trace shows each record as it arrives, and what became of it.';
  return (
    <Card title="Trace" aside={form}>
      <Outcome outcome={outcome} />
      <TraceTable rows={trace?.rows.slice(-ROWS_SHOWN) ?? []} empty={empty} />
    </Card>
  );
}
