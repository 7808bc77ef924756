import type { VNode } from 'preact';
import type { Diagnosis, Explanation } from '../../../shared/api/explanation.js';
import type { Tone } from './basics.js';

const HEADLINES: Record<Diagnosis, [string, Tone]> = {
  fine: ['On course', 'good'],
  'no-records': ['An input has had no record', 'warn'],
  'slow-partition': ['One input is behind', 'warn'],
  quiet: ['The stream has gone quiet', 'warn'],
  'all-rejected': ['Every record is rejected', 'bad'],
  backpressure: ['Backpressure', 'warn'],
  paused: ['An input is paused', 'warn'],
  'too-few-workers': ['Too few workers', 'bad'],
  'not-running': ['Not running', 'plain'],
};

const WARNED: [string, Tone] = ['The job has warnings', 'warn'];

export function ExplanationBanner({ explanation }: { explanation: Explanation }): VNode {
  const isWarned = explanation.diagnosis === 'fine' && explanation.warnings.length > 0;
  const [headline, tone] = isWarned ? WARNED : HEADLINES[explanation.diagnosis];
  return (
    <section class={`explanation ${tone}`} aria-label="Why has my window not fired?">
      <h2>{headline}</h2>
      <p>{explanation.summary}</p>
      {explanation.warnings.map((warning) => (
        <p>
          <strong>Warning:</strong> {warning}
        </p>
      ))}
      {explanation.notes.map((note) => (
        <p class="muted">{note}</p>
      ))}
    </section>
  );
}
