import { AinodeError } from '../base/errors.js';
import type { TrainingData } from '../series/source.js';
import type { Hyperparameters } from './hyperparameters.js';
import type { Progress } from './progress.js';
import { type Survey, survey } from './survey.js';

/**
 * What a series' windows serve for, in time order. The penalty is chosen by fitting on `fit` and scoring on
 * `validation`. The model is then fitted on all before `unused`. `between` and `unused` keep the targets on
 * their two sides from overlapping.
 */
export const ROLES = ['fit', 'between', 'validation', 'unused', 'heldOut'] as const;

export type Role = (typeof ROLES)[number];

const VALIDATION_SHARE = 0.2;
const NAMES_IN_NOTE = 5;

export interface PlannedSeries extends Survey {
  name: string;
  counts: Record<Role, number>;
}

export interface Plan {
  inputLength: number;
  targetLength: number;
  series: PlannedSeries[];
  /** Of all series, the unusable ones included. */
  listed: number;
  rows: number;
  notes: string[];
}

function split(windows: number, targetLength: number, holdout: number): Record<Role, number> | undefined {
  const overlap = targetLength - 1;
  const spare = windows - 2 * overlap;
  if (spare < 3) return undefined;
  const heldOut = Math.max(1, Math.floor(holdout * spare));
  const validation = Math.max(1, Math.floor(VALIDATION_SHARE * (spare - heldOut)));
  return { fit: spare - heldOut - validation, between: overlap, validation, unused: overlap, heldOut };
}

export const countWindows = (plan: Plan, ...roles: Role[]): number =>
  plan.series.reduce((sum, { counts }) => roles.reduce((inner, role) => inner + counts[role], sum), 0);

function leftOut(series: { name: string }[], reason: string): string[] {
  if (series.length === 0) return [];
  const names = series.slice(0, NAMES_IN_NOTE).map(({ name }) => name);
  const more = series.length > names.length ? ` and ${series.length - names.length} more` : '';
  return [`Left out for ${reason}: ${names.join(', ')}${more}.`];
}

function tooLittleData(short: (Survey & { name: string })[], inputs: number, targets: number): AinodeError {
  if (short.length === 0) {
    return new AinodeError('invalid_input', 'Every series is constant, so there is nothing to learn.');
  }
  const best = short.reduce((a, b) => (b.longestStretch > a.longestStretch ? b : a));
  const broken = best.longestStretch < best.rows;
  return new AinodeError(
    'invalid_input',
    `Too little data: training needs ${inputs + 3 * targets} consecutive rows of one series ` +
      `(input_length ${inputs} + 3 × ${targets} forecast steps), but the best one, ${best.name}, has ${best.rows}` +
      (broken ? `, of which at most ${best.longestStretch} have no gap or missing value between them` : '') +
      `. Select a longer time range, or lower input_length or predict_length${broken ? ', or raise max_gap' : ''}.`,
  );
}

/** Reads all series once, and divides their windows among the roles. */
export async function makePlan(
  data: TrainingData,
  { inputLength, holdout, maxGap }: Hyperparameters,
  targetLength: number,
  progress: Progress,
): Promise<Plan> {
  const listed = await data.series();
  if (listed.length === 0) throw new AinodeError('invalid_input', 'There is no series to train on.');
  const announced = Math.max(
    1,
    listed.reduce((sum, { rows }) => sum + rows, 0),
  );
  const rule = { length: inputLength + targetLength, maxGap };
  const series: PlannedSeries[] = [];
  const short: (Survey & { name: string })[] = [];
  const constant: { name: string }[] = [];
  let rows = 0;
  for (const { name } of listed) {
    const onRows = (read: number): Promise<void> => progress.reached('survey', (rows + read) / announced);
    const found = { name, ...(await survey(() => data.read(name), rule, onRows)) };
    rows += found.rows;
    const counts = split(found.windows, targetLength, holdout);
    if (!counts) short.push(found);
    else if (found.deviation === 0) constant.push(found);
    else series.push({ ...found, counts });
  }
  if (series.length === 0) throw tooLittleData(short, inputLength, targetLength);
  const notes = [...leftOut(short, 'too few consecutive rows'), ...leftOut(constant, 'being constant')];
  return { inputLength, targetLength, series, listed: listed.length, rows, notes };
}
