import type { DetectModel } from '../../model/detect.js';
import { lastingChanges } from './erratic.js';
import { prepare, settled } from './prepare.js';
import { unexplainedParts } from './relations.js';
import { findChanges } from './segmentation.js';

/** Adds those of `more` that lie further than `near` rows from every known change. */
function addChanges(changes: number[], more: readonly number[], near: number): void {
  for (const row of more) if (changes.every((other) => Math.abs(other - row) > near)) changes.push(row);
}

function changesOf(
  targets: readonly Float64Array[],
  period: number | undefined,
  strictness: number,
): number[] {
  const columns = targets.map((column) => prepare(column, period));
  const steady = columns.flatMap((column) => (column.steady ? [column.steady] : []));
  const changes = steady.length ? findChanges([...steady, ...unexplainedParts(steady)], strictness) : [];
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
    return ({ targets }) => {
      const segments = new Int32Array(targets[0].length);
      const changes = changesOf(targets, period, penalty);
      changes.forEach((row, index) => segments.fill(index + 1, row, changes[index + 1]));
      return { labels: segments };
    };
  },
};
