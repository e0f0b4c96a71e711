import type { SeasonHints } from '../../signal/seasons.js';
import { type Column, MIN_VALUES, type Track, withValues } from './column.js';
import { judgeLevel } from './level.js';
import { judgeMoves } from './moves.js';
import { judgeNoise } from './noise.js';
import { judgeDwell, judgeRepeats } from './runs.js';
import { evenedRest, findSeason } from './season.js';
import { judgeShape } from './shape.js';
import { statesOf } from './states.js';
import { judgeSteps } from './steps.js';
import { judgeSurprise } from './surprise.js';
import { type Baseline, baselineOf } from './wander.js';

export const VIEWS = [
  'level',
  'state',
  'rest',
  'evened',
  'move',
  'step',
  'surprise',
  'rough',
  'calm',
  'repeat',
  'dwell',
  'shape',
  'relation',
] as const;

export type View = (typeof VIEWS)[number];

/** Takes the ratio to the view's limit for each value of a track. */
export type Note = (view: View, track: Track, ratios: Float64Array) => void;

/** Shares of a column's range: what a season may be off by, and the least change that counts at all. */
const SEASON_ERROR = 0.02;
const NEGLIGIBLE = 0.002;
/** A rhythm this clear has a shape worth comparing. */
const CLEAR_RHYTHM = 0.4;

/** A season hides a trend, so what it leaves says how far the level may move. */
function roomOf(column: Column, rest: Float64Array): Pick<Baseline, 'high' | 'low'> {
  const values = rest.slice();
  for (let row = 0; row < values.length; row++)
    if (Number.isNaN(values[row])) values[row] = row && values[row - 1];
  const { high, low } = baselineOf({ ...column, values });
  return { high, low };
}

/** Takes every view of one column. Gives its values less their season, and that season's period. */
export function takeViews(column: Column, hints: SeasonHints, note: Note): { rest: Track; period?: number } {
  const { precision, resolution, range } = column;
  const plain = { floor: Math.max(precision, NEGLIGIBLE * range), slack: 1.01 * resolution };
  const { season, rhythm } = findSeason(column, hints);
  const seasonless = season && withValues(column, season.rest);
  const isSeasonal =
    season !== undefined && seasonless !== undefined && seasonless.reference.end >= MIN_VALUES;
  const rest = isSeasonal ? seasonless : column;
  // In a pattern of two values, the wrong one is no rounding error.
  const tolerance = isSeasonal
    ? { floor: Math.max(precision, SEASON_ERROR * range), slack: Math.min(plain.slack, range / 2) }
    : plain;

  note(
    'level',
    column,
    judgeLevel(column, isSeasonal ? { ...plain, widths: [1], room: roomOf(column, season.rest) } : plain),
  );
  note('repeat', column, judgeRepeats(column));
  for (const state of statesOf(column))
    note(
      'state',
      state,
      judgeLevel(state, { ...plain, floor: Math.max(precision, 0.05 * range), widths: [1, 16] }),
    );
  // Where a cycle comes early or late, taking out the season makes a jump of each of its edges.
  const isPunctual = isSeasonal && season.punctual;
  const smooth = isPunctual ? rest : column;
  note('move', smooth, judgeMoves(smooth, tolerance));
  note('surprise', smooth, judgeSurprise(smooth, tolerance, isPunctual));
  const steps = judgeSteps(rest, tolerance);
  if (steps) note('step', rest, steps);
  const { rough, calm } = judgeNoise(smooth, tolerance);
  note('rough', smooth, rough);
  if (!isPunctual) note('dwell', column, judgeDwell(column));
  if (isSeasonal) {
    note('rest', rest, judgeLevel(rest, { ...tolerance, symmetric: true }));
    const evened = evenedRest(rest, season);
    if (evened)
      note(
        'evened',
        evened,
        judgeLevel(evened, { floor: 3 * tolerance.floor, slack: 3 * tolerance.slack, symmetric: true }),
      );
  } else {
    note('calm', rest, calm());
    if (rhythm && rhythm.strength > CLEAR_RHYTHM && 10 * rhythm.period < column.reference.end)
      note('shape', column, judgeShape(column, rhythm.period, { ...plain, floor: 0.05 * range }));
  }
  return { rest, period: isSeasonal ? season.period : undefined };
}
