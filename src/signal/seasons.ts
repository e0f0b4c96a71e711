import { laggedProducts, nextPowerOfTwo, powerSpectrum } from '../numeric/fft.js';
import { selectRank } from '../numeric/selection.js';
import { mean, quantileOfSorted } from '../numeric/statistics.js';
import { absolute, observedRows, pickQuantile, valuesAt } from '../numeric/vectors.js';
import { meanCycle, prefixSums } from './mean-cycle.js';
import { weighSeason, type SeasonEvidence } from './season-evidence.js';
import { interpolateMissing, standardize, trimMissing } from './values.js';
import { jumpsOf } from './spikes.js';

export interface SeasonHints {
  /** The user's `sp`. 1 means that there is no season. */
  period?: number;
  stepMs?: number;
}

/** Years, weeks, days and hours at the usual sampling rates. These need less evidence than other periods. */
const CALENDAR_PERIODS = [
  4, 7, 12, 24, 48, 52, 60, 96, 144, 168, 288, 336, 365, 672, 1008, 1440, 2016, 3600, 8760, 10_080, 86_400,
];
const MAX_PERIODS = 3;
const MAX_SPECTRUM_ROWS = 2 ** 17;
const PEAKS = 5;
const BACKGROUND_SAMPLES = 256;
/** Fewer spikes than this are accidents, however evenly they are spaced. */
const RECURRING_SPIKES = 8;
const LENIENCY = 3;
const MIN_SHARE = 0.03;

interface Search {
  /** Lets a first season pass on less evidence, for a caller that tests it further. */
  doubtful?: boolean;
  /** The calendar's periods, where the step is known. The usual ones of other steps are then not tried. */
  calendar?: readonly number[];
}

interface Season extends SeasonEvidence {
  period: number;
  /** The surprise beyond what the search itself would turn up in noise. */
  margin: number;
}

function surpriseNeeded(period: number, rows: number): number {
  if (!CALENDAR_PERIODS.includes(period)) return 8 + Math.log(rows);
  return period <= 24 ? 6 : 9;
}

/** Removes rare spikes and shortens frequent ones, which may be the season. */
function tameSpikes(series: Float64Array): Float64Array {
  const observed = observedRows(series);
  const values = valuesAt(series, observed);
  const rows = values.length;
  const jumps = jumpsOf(values);
  const sizes = absolute(jumps);
  // Only the largest need to be in order.
  const first = Math.max(0, Math.min(rows - RECURRING_SPIKES, Math.floor(0.92 * (rows - 1))));
  selectRank(sizes, first);
  sizes.subarray(first).sort();
  const limit = 2 * quantileOfSorted(sizes, 0.92);
  const recur = rows > RECURRING_SPIKES && sizes[rows - RECURRING_SPIKES] > limit;
  const kept = recur ? Math.min(sizes[rows - RECURRING_SPIKES], 2 * limit || Infinity) : 0;
  const tamed = series.slice();
  for (let row = 0; row < rows; row++) {
    const jump = jumps[row];
    if (Math.abs(jump) <= Math.max(limit, kept)) continue;
    tamed[observed[row]] = recur ? values[row] - jump + Math.sign(jump) * kept : NaN;
  }
  return tamed;
}

/** The indices of the highest local maxima. */
function highestPeaks(heights: Float64Array): number[] {
  const peaks: number[] = [];
  for (let i = 2; i < heights.length - 1; i++) {
    if (!(heights[i] > heights[i - 1] && heights[i] >= heights[i + 1])) continue;
    if (peaks.length === PEAKS && heights[i] <= heights[peaks[PEAKS - 1]]) continue;
    peaks.push(i);
    peaks.sort((a, b) => heights[b] - heights[a]).splice(PEAKS);
  }
  return peaks;
}

/** The median of a stretch of the spectrum, from a sample where it is long. */
function backgroundOf(power: Float64Array): number {
  const sample = new Float64Array(Math.min(power.length, BACKGROUND_SAMPLES));
  for (let at = 0; at < sample.length; at++)
    sample[at] = power[Math.floor((at * power.length) / sample.length)];
  return pickQuantile(sample, 0.5);
}

/** Periods worth a test: lines that stand out of the spectrum, and lags at which the changes repeat. */
function suggestPeriods(values: Float64Array): number[] {
  if (values.length > MAX_SPECTRUM_ROWS) {
    const step = Math.ceil(values.length / MAX_SPECTRUM_ROWS);
    const coarse = Float64Array.from({ length: Math.floor(values.length / step) }, (_, block) =>
      mean(values.subarray(block * step, (block + 1) * step)),
    );
    const long = suggestPeriods(coarse).map((period) => period * step);
    return [...suggestPeriods(values.subarray(-MAX_SPECTRUM_ROWS)), ...long];
  }
  const rise = (values[values.length - 1] - values[0]) / (values.length - 1);
  const level = mean(values) - (rise * (values.length - 1)) / 2;
  const size = nextPowerOfTwo(2 * values.length);
  const flat = new Float64Array(values.length);
  for (let row = 0; row < flat.length; row++) flat[row] = values[row] - level - rise * row;
  const power = powerSpectrum(flat, size);
  const lines = new Float64Array(size / 2 + 2);
  for (let start = 2, end: number; start <= size / 2; start = end) {
    end = Math.min(size / 2 + 1, Math.ceil(start * 1.25));
    const background = backgroundOf(power.subarray(start >> 1, Math.max(start + 12, 1.5 * end)));
    for (let k = start; k < end; k++) lines[k] = power[k] / (background + 1e-300);
  }
  // The lagged products of value[t] − 0.8 × value[t − 1], in which a wandering level hides no lag.
  const products = laggedProducts(power);
  const ofChanges = new Float64Array(Math.floor(values.length / 2) + 2);
  for (let lag = 0; lag < ofChanges.length; lag++)
    ofChanges[lag] = 1.64 * products[lag] - 0.8 * (products[Math.abs(lag - 1)] + products[lag + 1]);
  return [
    ...highestPeaks(lines).flatMap((k) => {
      const [left, top, right] = power.subarray(k - 1, k + 2).map(Math.sqrt);
      const offset = top > Math.max(left, right) ? (right - left) / (2 * (2 * top - left - right)) : 0;
      return [1, 2, 3].map((harmonic) => Math.round((harmonic * size) / (k + offset)));
    }),
    ...highestPeaks(ofChanges),
  ];
}

/** The best season of `values` besides those already `found`, if any is beyond doubt. */
function nextSeason(
  values: Float64Array,
  found: readonly Season[],
  calendar: readonly number[],
  leniency: number,
): Season | undefined {
  const rows = values.length;
  const sums = prefixSums(values);
  // A season that changes over time leaves power beside its harmonics.
  const isExplained = (frequency: number): boolean =>
    found.some(({ period }) => {
      const harmonic = Math.round(frequency * period);
      return harmonic > 0 && Math.abs(frequency * period - harmonic) < Math.max(0.06, period / rows / 2);
    });
  const tested = new Map<number, Season>();
  const test = (period: number): Season => {
    let season = tested.get(period);
    if (season) return season;
    season = { period, surprise: 0, power: 0, total: 0, margin: -Infinity };
    const isNew = !found.some((other) => other.period % period === 0);
    if (period >= 2 && 2 * period <= rows && isNew)
      Object.assign(season, weighSeason(sums, period, isExplained));
    if (season.power > Math.max(MIN_SHARE * season.total, 1e-4 * (found[0]?.power ?? 0))) {
      const nests = found.every((other) => period % other.period === 0 || other.period % period === 0);
      season.margin = season.surprise - (nests ? 1 : 2) * (surpriseNeeded(period, rows) - leniency);
    }
    tested.set(period, season);
    return season;
  };
  const periods = [2, ...calendar, ...suggestPeriods(values), ...found.map(({ period }) => 7 * period)];
  const best = periods.map(test).reduce((a, b) => (b.margin > a.margin ? b : a));
  if (best.margin <= 0) return undefined;
  const season = shortestPart(best, test);
  return found.some(({ period }) => season.period % period === 0) ? season : sharpen(season, rows, test);
}

/** Every multiple of a season repeats too, so the shortest part that holds most of the power comes first. */
function shortestPart(season: Season, test: (period: number) => Season): Season {
  for (let parts = Math.min(16, season.period >> 1); parts > 1; parts--) {
    if (season.period % parts !== 0) continue;
    const part = test(season.period / parts);
    const share = parts < 7 ? 0.9 : 0.5;
    if (part.margin > 0 && part.power > share * season.power) return shortestPart(part, test);
  }
  return season;
}

/** Climbs to the neighbouring period that repeats best. A near tie goes to the calendar. */
function sharpen(start: Season, rows: number, test: (period: number) => Season): Season {
  const merit = ({ period, surprise }: Season): number =>
    CALENDAR_PERIODS.includes(period) ? 1.1 * surprise + 3 : surprise;
  let best = start;
  for (let step = Math.ceil(start.period ** 2 / rows / 4); step >= 1;) {
    const better = [best.period - step, best.period + step]
      .map(test)
      .find((next) => merit(next) > merit(best));
    if (better) best = better;
    else step >>= 1;
  }
  return best;
}

/** Folds a period into a multiple of it where it is only one of that season's first harmonics. */
function mergeHarmonics(found: Season[], rows: number): Season[] {
  return found
    .sort((a, b) => a.period - b.period)
    .filter((season) => {
      const whole = found.find(({ period, power }) => {
        const ratio = period / season.period;
        const near = ratio <= 4 || (season.period <= 4 && ratio <= 6);
        // Two long cycles may owe their power to one change of level.
        const needed = 3 * period <= rows || season.period < 100 ? 0.1 : Infinity;
        return ratio > 1 && Number.isInteger(ratio) && near && power > needed * season.power;
      });
      if (whole) whole.power += season.power;
      return !whole;
    });
}

/** The lengths in rows of the seasons, strongest first. A season needs two full cycles to be found. */
export function findPeriods(
  series: Float64Array,
  { doubtful, calendar = CALENDAR_PERIODS }: Search = {},
): number[] {
  // Centring before the spikes are out would let one huge reading swallow the digits of all others.
  const { values: scaled, constant } = standardize(trimMissing(series).values, { centred: false });
  if (constant || scaled.length < 8) return [];
  const values = standardize(interpolateMissing(tameSpikes(scaled))).values;
  const found: Season[] = [];
  while (found.length <= MAX_PERIODS) {
    const season =
      nextSeason(values, found, calendar, 0) ??
      (doubtful && !found.length ? nextSeason(values, found, calendar, LENIENCY) : undefined);
    if (!season) break;
    found.push(season);
    const cycle = meanCycle(values, season.period);
    for (let row = 0; row < values.length; row++) values[row] -= cycle[row % cycle.length];
  }
  return mergeHarmonics(found, scaled.length)
    .sort((a, b) => b.power - a.power)
    .slice(0, MAX_PERIODS)
    .map(({ period }) => period);
}

/** The periods for a model that takes `sp` as a hint: it comes first, and 1 means that there is no season. */
export function choosePeriods(series: Float64Array, hint: number | undefined, search: Search = {}): number[] {
  if (hint === 1) return [];
  const found = findPeriods(series, search);
  // Less than two cycles of the hint serve only where the series shows nothing better.
  const usable = hint && (found.length ? 2 * hint <= series.length : hint < series.length);
  return [...new Set(usable ? [hint, ...found] : found)];
}
