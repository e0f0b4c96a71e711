import type { FaultKind } from '../../model/reasons.js';
import { type Column, columnOf, ratesOf, sampleQuantile } from './column.js';
import { judgeLevel, judgeMoves } from './level.js';
import { judgeDwell, judgeRepeats } from './runs.js';
import { findSeason, partOf } from './season.js';
import { judgeNoise, judgeSurprise } from './surprise.js';

export const VIEWS = [
  'level',
  'rest',
  'move',
  'surprise',
  'rough',
  'calm',
  'repeat',
  'dwell',
  'shape',
  'relation',
] as const;
export type View = (typeof VIEWS)[number];
export const KIND_OF: Record<View, FaultKind> = {
  level: 'level',
  rest: 'shape',
  move: 'level',
  surprise: 'spike',
  rough: 'noise',
  calm: 'stuck',
  repeat: 'stuck',
  dwell: 'stuck',
  shape: 'shape',
  relation: 'relation',
};

export const MIN_VALUES = 5;

export interface SeasonHints {
  period?: number;
  stepMs?: number;
}

export type Note = (view: View, column: Column, ratios: Float64Array) => void;

/** A running total as its rates, and any other column as it is. */
export function asRates(column: Column, rows: number, steps: Int32Array, end: number): Column {
  const rates = ratesOf(column);
  if (!rates) return column;
  const spread = new Float64Array(rows).fill(NaN);
  rates.forEach(
    (rate, at) => (spread[column.rows[at]] = Math.round(rate / column.precision / 4) * 4 * column.precision),
  );
  const made = columnOf(spread, steps, { ...column.reference, end });
  return made.reference.end < MIN_VALUES ? column : made;
}

export function judgeColumn(column: Column, hints: SeasonHints, note: Note): number | undefined {
  const run = (view: View, part: Column, judge: (ratios: Float64Array) => void): void => {
    const ratios = new Float64Array(part.values.length);
    judge(ratios);
    note(view, part, ratios);
  };
  const { values, reference, precision, resolution } = column;
  const floor = Math.max(precision, 1.5 * resolution);
  run('level', column, (ratios) => judgeLevel(values, column, floor, ratios));
  run('repeat', column, (ratios) => judgeRepeats(column, ratios));
  run('dwell', column, (ratios) => judgeDwell(column, ratios));

  const season = findSeason(column, hints.period, hints.stepMs);
  const range = sampleQuantile(values, reference.end, 0.99) - sampleQuantile(values, reference.end, 0.01);
  const rest = season
    ? partOf(
        column,
        values.map((value, row) => value - season.profile[row]),
      )
    : column;
  const least = season
    ? Math.max(precision, 0.02 * range, Math.min(floor, range / 2))
    : Math.max(floor, 0.002 * range);
  if (season) run('rest', rest, (ratios) => judgeLevel(rest.values, rest, least, ratios));
  run('move', rest, (ratios) => judgeMoves(rest.values, rest, least, ratios));
  run('surprise', rest, (ratios) => judgeSurprise(rest.values, rest, least, ratios));
  const calm = new Float64Array(rest.values.length);
  run('rough', rest, (ratios) => judgeNoise(rest.values, rest, least, ratios, calm));
  if (!season) note('calm', rest, calm);
  return season?.period;
}
