// A tank fills and drains, and a plant is noisier on weekdays. Turns of slope or scatter that keep coming are no news.
import { median } from '../../numeric/statistics.js';
import { prefixSums } from '../../signal/mean-cycle.js';
import { interpolateMissing } from '../../signal/values.js';
import { isSmooth } from './noise.js';

/** So many changes are a habit where a season brings them. */
const MIN_SEASONAL_TURNS = 4;
/** So are so many, and one in so many rows, in a smooth signal. */
const MIN_TURNS = 10;
const RAREST = 400;
/** In the usual moves beside it, a turn is smaller than the first, and a clear step larger than the second. */
const TURN = 3;
const STEP = 5.5;
const WIDTHS = [1, 4, 16, 64];

/** How far the level moves at each change, over how far it usually moves in the more restless segment beside it. */
function stepSizes(column: Float64Array, changes: readonly number[]): number[] {
  const sums = prefixSums(interpolateMissing(column));
  const bounds = [0, ...changes, column.length];
  const sizes = changes.map(() => 0);
  for (const width of WIDTHS) {
    const moveAt = (row: number): number => sums[row + width] - 2 * sums[row] + sums[row - width];
    const usual = bounds.slice(1).map((end, segment) => {
      const start = bounds[segment];
      if (end - start < 3 * width) return Infinity;
      let power = 0;
      for (let row = start + width; row <= end - width; row++) power += moveAt(row) ** 2;
      return Math.sqrt(power / (end - start - 2 * width + 1)) * (1 + (2 * width) / (end - start));
    });
    // A segment may be calm by chance.
    const least = median(usual.filter(Number.isFinite));
    changes.forEach((row, at) => {
      sizes[at] = Math.max(sizes[at], Math.abs(moveAt(row)) / Math.max(least, usual[at], usual[at + 1]) || 0);
    });
  }
  return sizes;
}

/** Whether a change comes twice more within two seasons of itself. */
function recurs(row: number, changes: Set<number>, period: number): boolean {
  const reach = Math.ceil(period / 32);
  const isNear = (place: number): boolean => {
    for (let other = place - reach; other <= place + reach; other++) if (changes.has(other)) return true;
    return false;
  };
  return period > 2 * reach && [-2, -1, 1, 2].filter((cycles) => isNear(row + cycles * period)).length >= 2;
}

/** Where most changes are turns that keep coming: the clear steps among them, and a block that holds a few turns. */
export function findHabit(
  columns: readonly Float64Array[],
  changes: readonly number[],
  period: number,
): { steps: number[]; block: number } | undefined {
  const rows = columns[0].length;
  if (changes.length < MIN_SEASONAL_TURNS) return undefined;
  const sizes = columns
    .map((column) => stepSizes(column, changes))
    .reduce((most, own) => most.map((size, at) => Math.max(size, own[at])));
  const known = new Set(changes);
  const isSeasonal = changes.map((row) => recurs(row, known, period));
  const seasonal = isSeasonal.filter(Boolean).length;
  const turns = sizes.filter((size) => size < TURN).length;
  const isHabit =
    seasonal >= Math.max(MIN_SEASONAL_TURNS, changes.length / 2) ||
    (turns >= Math.max(MIN_TURNS, rows / RAREST, changes.length / 2) && columns.some(isSmooth));
  if (!isHabit) return undefined;
  return {
    steps: changes.filter((_, at) => sizes[at] > STEP && !isSeasonal[at]),
    block: Math.ceil((2 * rows) / Math.max(turns, seasonal)),
  };
}
