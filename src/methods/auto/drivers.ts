import { dot } from '../../numeric/linear-algebra.js';
import { difference, product } from '../../numeric/vectors.js';
import { movingMean } from '../../signal/mean-cycle.js';
import { clamp } from '../../signal/sample.js';
import { interpolateMissing, standardize } from '../../signal/values.js';
import { markedMidnight } from './days-off.js';
import { fadingMean, formsOf, usualSizes } from './driver-terms.js';
import { combination, refitRobustly, Folds, FOLDS } from './folds.js';
import type { Seasons } from './member.js';

const MAX_DRIVERS = 6;
const MAX_DELAY = 48;
const MIN_ROWS = 24;
/** The share of the squared error that a driver must remove in the folds that it was not fitted on. */
const MIN_GAIN = 0.03;
const MAX_CHANCE_GAIN = 0.15;
const CARRIED = { share: 0.7, cycles: 0.3 };

/** A series that may explain the target: its values on the target's rows, and then as far ahead as they are known. */
export interface Driver {
  name: string;
  values: Float64Array;
}

export interface DriverEffect {
  kept: { name: string; delay: number }[];
  /** What they add to the target, on its rows and as far ahead as that is known. */
  effect: Float64Array;
  /** How many times larger the errors are on rows that it was not fitted on. */
  optimism: number;
}

/** How the rows are parted for cross-validation. */
interface Parting {
  period: number;
  levelRows: number;
  foldOf: Uint8Array;
}

/** A phase's mean must come from one fold alone, or the other folds would betray that one's values. */
function partRows(rows: number, { short, long }: Seasons): Parting {
  const isLong = long >= 5 * short && 3 * long <= rows;
  const period = isLong ? long : 3 * short <= rows ? short : 1;
  const byPhase = isLong || 3 * FOLDS * period > rows;
  return {
    period,
    levelRows: Math.min(rows, period * Math.ceil(Math.max(7 * short, 48) / period)),
    foldOf: new Uint8Array(rows).map((_, row) => FOLDS * (byPhase ? (row % period) / period : row / rows)),
  };
}

/** What a series does beside its seasons and its slow level, which the forecaster knows without a driver. */
function surprises(values: Float64Array, { period, levelRows, foldOf }: Parting): Float64Array {
  const rest = difference(values, movingMean(values, levelRows));
  const sums = new Float64Array(FOLDS * period);
  const counts = new Float64Array(FOLDS * period);
  const slotOf = (row: number): number => foldOf[row] * period + (row % period);
  for (let row = 0; row < rest.length; row++) {
    sums[slotOf(row)] += rest[row];
    counts[slotOf(row)]++;
  }
  for (let row = 0; row < rest.length; row++) rest[row] -= sums[slotOf(row)] / counts[slotOf(row)];
  return rest;
}

/** Less most of what the last hours carry over. Else a few slow swings, which may agree by chance, decide the fit. */
function lessCarried(values: Float64Array, period: number): Float64Array {
  if (period < 12) return values;
  const carried = fadingMean(values, CARRIED.cycles * period);
  return values.map((value, row) => value - CARRIED.share * (carried[row - 1] ?? 0));
}

/** The delay, from `least` on, at which the driver's changes are most like the target's. Chance leaves it at `least`. */
function findDelay(target: Float64Array, driver: Float64Array, least: number): number {
  const [wanted, offered] = [target, driver].map((values) =>
    values.subarray(1).map((value, row) => value - values[row]),
  );
  const chance = Math.sqrt((dot(wanted, wanted) * dot(offered, offered)) / wanted.length);
  const likeness = (delay: number): number => Math.abs(dot(wanted.subarray(delay), offered));
  let best = least;
  let highest = Math.max(1.5 * likeness(least), 5 * chance);
  for (let delay = least + 1; delay <= Math.min(MAX_DELAY, wanted.length / 4); delay++)
    if (likeness(delay) > highest) [best, highest] = [delay, likeness(delay)];
  return best;
}

/** Chooses the drivers that explain the standardized target's surprises, one at a time. Undefined if none does. */
export function learnDrivers(
  target: Float64Array,
  drivers: Driver[],
  seasons: Seasons,
): DriverEffect | undefined {
  const rows = target.length;
  if (rows < MIN_ROWS) return undefined;
  const parting = partRows(rows, seasons);
  const filled = interpolateMissing(target);
  const weights = target.map((value, row) =>
    Number.isNaN(value) ? 0 : Math.exp((0.5 * (row - rows)) / rows),
  );
  const weighted = (values: Float64Array): Float64Array => {
    // A term is bridged over the target's gaps as the target is, so that both have the same level and seasons.
    const alike = values.slice(0, rows);
    for (let row = 0; row < rows; row++) if (Number.isNaN(target[row])) alike[row] = NaN;
    return product(lessCarried(surprises(interpolateMissing(alike), parting), seasons.short), weights);
  };
  const wanted = weighted(filled);
  const sizes = usualSizes(filled, seasons);
  const folds = new Folds(wanted, parting.foldOf);
  const candidates = drivers.flatMap(({ name, values }) => {
    const { centre, scale, constant } = standardize(values.subarray(0, rows));
    if (constant) return [];
    // Far outside what was seen, the effect stops growing.
    const line = interpolateMissing(values).map((value) => clamp((value - centre) / scale, -3, 3));
    const least = line.length > rows ? 0 : 1;
    // A day off shows only from the morning on, which is no delay.
    const marksDays = seasons.short > 1 && markedMidnight(values, seasons.short) !== undefined;
    const delay = marksDays ? least : findDelay(wanted, weighted(line), least);
    const delayed = new Float64Array(line.length + delay).fill(line[0]);
    delayed.set(line, delay);
    const forms = formsOf(delayed, rows, seasons, sizes);
    const fitted = forms.at(-1)!.map(weighted);
    const losses = forms.map(({ length }) => folds.fit(fitted.slice(0, length)).loss);
    const form = losses.findIndex((loss) => loss <= Math.min(...losses) * (1 + MIN_GAIN / 2) + 1e-9);
    if (form < 0) return [];
    const terms = forms[form];
    return [{ name, delay, loss: losses[form], terms, fitted: fitted.slice(0, terms.length) }];
  });

  // Slow swings resemble each other by chance, and more so the fewer there are.
  const carry = (dot(wanted.subarray(1), wanted) / dot(wanted, wanted)) ** 2;
  const needed = Math.max(MIN_GAIN, Math.min(MAX_CHANCE_GAIN, (5 * (1 + carry)) / (1 - carry) / rows));
  const kept: typeof candidates = [];
  let best = { loss: 1, ownLoss: 1, coefficients: new Float64Array(0) as Float64Array };
  for (const candidate of candidates.sort((a, b) => a.loss - b.loss).slice(0, 2 * MAX_DRIVERS)) {
    const tried = folds.fit([...kept, candidate].flatMap(({ fitted }) => fitted));
    if (!(tried.loss < best.loss * (1 - needed) - 1e-9)) continue;
    best = tried;
    if (kept.push(candidate) === MAX_DRIVERS) break;
  }
  if (!kept.length) return undefined;
  const terms = kept.flatMap((driver) => driver.terms);
  const fitted = kept.flatMap((driver) => driver.fitted);
  const effect = combination(terms, refitRobustly(wanted, fitted, best.coefficients, parting.foldOf));
  return { kept, effect, optimism: Math.sqrt((best.loss + 1e-9) / (Math.abs(best.ownLoss) + 1e-9)) };
}
