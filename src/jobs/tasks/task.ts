import { AinodeError } from '../../base/errors.js';
import type { Batch } from '../batch.js';
import type { Clock } from '../clock.js';
import type { Member } from '../fleet/fleet.js';
import type { Rows } from '../fleet/rows.js';

/** Results that lie together: those of a whole member, or of one of its fields. */
export interface Output {
  names: string[];
  field?: number;
}

/** What a job does with its kind of model. */
export interface Task {
  kind: 'forecast' | 'watch' | 'impute';
  outputs: Output[];
  run(batch: Batch): Promise<void>;
}

export const numbered = (count: number): string[] =>
  Array.from({ length: count }, (_, index) => `output${index}`);

/** The engine would refuse it too, but with advice for SQL. */
export function refuseInfinities({ times, values }: Rows, { source }: Member, clock: Clock): void {
  values.forEach((column, index) => {
    const row = Math.max(column.indexOf(Infinity), column.indexOf(-Infinity));
    if (row < 0) return;
    throw new AinodeError(
      'invalid_input',
      `${source.columns[index]} is infinite at ${clock.iso(times[row])}. Delete that row.`,
    );
  });
}

export const silentFields = (names: string[]): string =>
  `${names.join(' and ')} ${names.length > 1 ? 'have' : 'has'} no value in the history, so only the other fields were used. Check the sensor, or change fields.`;

export const tooFewRows = (rows: number, needed: number): AinodeError =>
  new AinodeError(
    'invalid_input',
    `It has ${rows} rows in its history, and the model needs ${needed}. Wait for more, or lengthen history.`,
  );
