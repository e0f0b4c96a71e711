import type { DetectModel } from '../../model/detect.js';
import type { SeasonHints } from '../../signal/seasons.js';
import { lastingChanges } from './erratic.js';
import { findHabit } from './habit.js';
import { prepare, settled } from './prepare.js';
import { unexplainedParts } from './relations.js';
import { findChanges } from './segmentation.js';

/** Adds those of `more` that lie further than `near` rows from every known change. */
function addChanges(changes: number[], more: readonly number[], near: number): void {
  for (const row of more) if (changes.every((other) => Math.abs(other - row) > near)) changes.push(row);
}

/** The changes in steady columns and in their relations, less those that are a habit. */
function steadyChanges(steady: Float64Array[], period: number, strictness: number): number[] {
  const parts = [...steady, ...unexplainedParts(steady)];
  const found = findChanges(parts, strictness);
  // Whoever lowers the penalty asks for the small changes too.
  const habit = strictness >= 1 && findHabit(parts, found, period);
  if (!habit) return found;
  const { steps, block } = habit;
  for (const values of parts) addChanges(steps, lastingChanges({ values, block }, found, strictness), block);
  return steps;
}

function changesOf(targets: readonly Float64Array[], hints: SeasonHints, strictness: number): number[] {
  const columns = targets.map((column) => prepare(column, hints));
  const steady = columns.flatMap((column) => (column.steady ? [column.steady] : []));
  const period = Math.max(...columns.map((column) => column.period ?? 0));
  const changes = steady.length ? steadyChanges(steady, period, strictness) : [];
  for (const { erratic, resized, window } of columns) {
    addChanges(changes, resized, window ?? 0);
    const values = erratic && settled(erratic.values);
    if (values)
      addChanges(
        changes,
        lastingChanges(erratic, findChanges([values], strictness), strictness),
        erratic.block,
      );
  }
  return changes.sort((a, b) => a - b);
}

export const changeDetector: DetectModel = {
  task: 'detect',
  configure(parameters) {
    const penalty = parameters.number('penalty', { min: 0, open: true }) ?? 1;
    const period = parameters.integer('sp', { min: 1 });
    return ({ grid, targets }) => {
      const segments = new Int32Array(targets[0].length);
      const changes = changesOf(targets, { period, stepMs: grid.stepMs }, penalty);
      changes.forEach((row, index) => segments.fill(index + 1, row, changes[index + 1]));
      return { labels: segments };
    };
  },
};
