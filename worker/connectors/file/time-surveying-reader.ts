/**
 * Has a file's time column judged before its first record is passed on. The first batch nearly always settles that.
 * If it does not, the file is read ahead by a second reader, and then from its start again.
 * Invariant: until the verdict has been polled, the position is the file's start.
 */
import { valueAt } from '../../../shared/batch/column.js';
import type { Clock } from '../../../shared/clock.js';
import type { TimeSpec } from '../../../shared/job/specs.js';
import type { Verdict } from '../../../shared/time/time-judge.js';
import { TimeSurvey } from '../../../shared/time/time-survey.js';
import type { Decoded } from '../../contracts/format.js';
import type { PartitionReader, Polled } from '../../contracts/source.js';
import { timeColumn } from '../../time/joined-time.js';
import type { FilePosition } from './file-reader.js';

const SURVEY_ROWS = 8192;

/** Opens the file at its start. A reader that is `ahead` keeps to no rate. */
type Open<Position> = (isAhead: boolean) => PartitionReader<Position>;

export class TimeSurveyingReader<Position extends FilePosition> implements PartitionReader<Position> {
  readonly #time: TimeSpec;
  readonly #clock: Clock;
  readonly #start: Position;
  readonly #open: Open<Position>;
  #reader: PartitionReader<Position>;
  #phase: { at: 'first batch' | 'reading' } | { at: 'ahead'; survey: TimeSurvey } | { at: 'again'; verdict: Verdict };

  constructor(time: TimeSpec, clock: Clock, start: Position, open: Open<Position>) {
    this.#time = time;
    this.#clock = clock;
    this.#start = start;
    this.#open = open;
    this.#reader = open(false);
    this.#phase = { at: 'first batch' };
  }

  poll(rowsWanted: number): Polled {
    const phase = this.#phase;
    if (phase.at === 'ahead') return this.#readAhead(phase.survey) ? this.poll(rowsWanted) : 'pending';
    const polled = this.#reader.poll(rowsWanted);
    if (phase.at === 'reading' || typeof polled === 'string') return polled;
    if (phase.at === 'again') return this.#passOn(polled, phase.verdict);

    const survey = new TimeSurvey(this.#time);
    this.#add(survey, polled);
    if (survey.isDone) return this.#passOn(polled, this.#verdict(survey));
    this.#phase = { at: 'ahead', survey: new TimeSurvey(this.#time) };
    this.#reopen(true);
    return this.poll(rowsWanted);
  }

  position(): Position {
    return this.#phase.at === 'reading' ? this.#reader.position() : this.#start;
  }

  close(): void {
    this.#reader.close();
  }

  /** Returns whether the survey is over. The reader holds only a piece or two, so this never runs for long. */
  #readAhead(survey: TimeSurvey): boolean {
    while (!survey.isDone) {
      const polled = this.#reader.poll(SURVEY_ROWS);
      if (polled === 'pending') return false;
      if (typeof polled === 'string') break;
      this.#add(survey, polled);
    }
    this.#phase = { at: 'again', verdict: this.#verdict(survey) };
    this.#reopen(false);
    return true;
  }

  #add(survey: TimeSurvey, { batch }: Decoded): void {
    const column = timeColumn(batch, this.#time);
    for (let row = 0; row < batch.length && !survey.isDone; row++) survey.add(valueAt(column, row));
  }

  #verdict(survey: TimeSurvey): Verdict {
    return survey.verdict(this.#clock.nowMs(), this.#reader.position().file?.modifiedMs);
  }

  #reopen(isAhead: boolean): void {
    this.#reader.close();
    this.#reader = this.#open(isAhead);
  }

  #passOn(decoded: Decoded, timeVerdict: Verdict): Decoded {
    this.#phase = { at: 'reading' };
    return { ...decoded, timeVerdict };
  }
}
