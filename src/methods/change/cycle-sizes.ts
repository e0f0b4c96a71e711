// How large each cycle of a seasonal series is, beside the mean one.
import { dot } from '../../numeric/linear-algebra.js';
import { median } from '../../numeric/statistics.js';
import { absolute, difference } from '../../numeric/vectors.js';
import { fixedPattern } from '../../signal/gaps/pattern.js';
import { movingMean, prefixSums } from '../../signal/mean-cycle.js';
import { interpolateMissing } from '../../signal/values.js';

const MIN_WINDOW = 12;
/** A new size is told by this many cycles on either side. */
const SIDE = 4;
/** It differs by this many deviations of a cycle's size, and by this share. */
const CLEAR = 6;
const LEAST_SHARE = 0.15;
const MIN_SLIPS = 3;
/** The sizes of cycles that explain less are those of chance. */
const MIN_EXPLAINED = 0.25;

export interface CycleSizes {
  /** The rows of the shortest cycle, or of a few very short ones. */
  window: number;
  values: Float64Array;
  /** The seasons, and the series, less their means over a window. */
  swing: Float64Array;
  own: Float64Array;
  /** For each window. 1 is the mean size. */
  sizes: Float64Array;
  /** The deviation of a size from the next, and what the noise from row to row would make it. */
  scatter: number;
  chance: number;
  /** The same for a cycle a quarter out of step, which shows what persistent noise makes of a size. */
  astray: number;
  /** The share of the series' swings that cycles of these sizes explain. */
  explained: number;
}

const products = (a: Float64Array, b: Float64Array): Float64Array =>
  prefixSums(a.map((value, row) => value * b[row] || 0));

/** Gives the size that fits some rows best. */
function sizer({ swing, own }: Pick<CycleSizes, 'swing' | 'own'>) {
  const shared = products(swing, own);
  const power = products(
    swing,
    own.map((value, row) => (Number.isNaN(value) ? 0 : swing[row])),
  );
  return (start: number, end: number): { size: number; weight: number } => {
    const weight = power[end] - power[start];
    return { size: (shared[end] - shared[start]) / weight || 0, weight };
  };
}

const deviationOf = (values: Float64Array): number =>
  median(absolute(difference(values.subarray(1), values))) / 0.954;

export function cycleSizes(values: Float64Array, periods: readonly number[]): CycleSizes | undefined {
  const shortest = Math.min(...periods);
  const window = shortest * Math.ceil(MIN_WINDOW / shortest);
  const count = Math.floor(values.length / window);
  if (count < 2 * SIDE + 1) return undefined;
  const [swing, own] = [fixedPattern(values, periods), values].map((whole) =>
    difference(whole, movingMean(interpolateMissing(whole), window)),
  );
  const over = sizer({ swing, own });
  const fits = Array.from({ length: count }, (_, index) => over(index * window, (index + 1) * window));
  const usual = median(fits.map(({ weight }) => weight));
  // A day that hardly swings, such as a Sunday, says nothing of the size.
  const sizes = interpolateMissing(
    Float64Array.from(fits, ({ size, weight }) => (weight > usual / 10 ? size : NaN)),
  );
  const rest = interpolateMissing(
    own.map((value, row) => value - swing[row] * sizes[Math.min(count - 1, Math.floor(row / window))]),
  );
  const outOfStep = sizer({
    swing: swing.map((_, row) => swing[(row + (shortest >> 2)) % swing.length]),
    own: rest,
  });
  return {
    window,
    values,
    swing,
    own,
    sizes,
    scatter: deviationOf(sizes),
    chance: deviationOf(rest) / Math.sqrt(usual),
    astray: deviationOf(sizes.map((_, index) => outOfStep(index * window, (index + 1) * window).size)),
    explained: 1 - dot(rest, rest) / products(own, own)[own.length],
  };
}

/** Whether each cycle has a size of its own, as days have under clouds. */
export const isErratic = ({ scatter, chance, astray, sizes, explained }: CycleSizes): boolean =>
  explained > MIN_EXPLAINED && scatter > 0.1 * median(sizes) && scatter > Math.max(4 * chance, 2 * astray);

/** Whether the cycles run in and out of step with the mean one, as those of a thermostat do. */
export function slips({ sizes, chance, explained }: CycleSizes): boolean {
  const clear = Math.max(4 * chance, median(absolute(sizes)) / 4);
  const signs = sizes.filter((size) => Math.abs(size) > clear).map(Math.sign);
  return explained > MIN_EXPLAINED && signs.filter((sign, at) => sign === -signs[at - 1]).length >= MIN_SLIPS;
}

/** The rows at which the cycle takes a new size and keeps it. Steady growth has none. */
export function resizings(cycles: CycleSizes): number[] {
  const { sizes, window, scatter, values } = cycles;
  // The cycle in which the size changes belongs to neither side.
  const jumps = sizes.map((_, at) => {
    if (at < SIDE || at + SIDE >= sizes.length) return 0;
    const before = sizes.slice(at - SIDE, at).sort();
    const after = sizes.slice(at + 1, at + 1 + SIDE).sort();
    const gap = Math.max(after[0] - before[SIDE - 1], before[0] - after[SIDE - 1]);
    const inside = Math.max(after[SIDE - 1] - after[0], before[SIDE - 1] - before[0]);
    return gap > Math.max(CLEAR * scatter, 2 * inside, LEAST_SHARE * Math.max(before[1], after[1])) ? gap : 0;
  });
  const over = sizer(cycles);
  const explained = ({ size, weight }: ReturnType<typeof over>): number => size * size * weight;
  const rows: number[] = [];
  jumps.forEach((jump, at) => {
    if (jump === 0 || (at + 1 - SIDE) * window < (rows.at(-1) ?? 0)) return;
    const start = (at - SIDE) * window;
    const end = Math.min(values.length, (at + 1 + SIDE) * window);
    let best = { row: start, gain: -Infinity };
    for (let row = (at - 1) * window; row < (at + 2) * window; row++) {
      const gain = explained(over(start, row)) + explained(over(row, end));
      if (gain > best.gain) best = { row, gain };
    }
    rows.push(best.row);
  });
  return rows;
}

/** The series less its seasons, each stretch at its own size. The rows around a new size are left out. */
export function withoutSizedCycles(cycles: CycleSizes, resized: readonly number[]): Float64Array {
  const { values, swing, window } = cycles;
  const over = sizer(cycles);
  const rest = values.slice();
  [0, ...resized].forEach((start, index) => {
    const end = resized[index] ?? values.length;
    const { size } = over(start, end);
    for (let row = start; row < end; row++) rest[row] -= size * swing[row];
  });
  for (const row of resized) rest.fill(NaN, row - (window >> 1), row + (window >> 1));
  return rest;
}
