import { absolute, difference, observedRows, pickQuantile, valuesAt } from '../../numeric/vectors.js';
import { mean } from '../../numeric/statistics.js';
import { removeSeasons } from '../../signal/deseason.js';
import { choosePeriods } from '../../signal/seasons.js';
import { countObserved, standardize, trimMissing } from '../../signal/values.js';
import type { Lens } from './contrast.js';
import { chooseFlags, type Finding } from './findings.js';
import { findSteps, takeStretches, type Search } from './scan.js';

/** Near neighbours predict a wandering series best, and many of them a noisy one. */
const SPIKE_LENSES: Lens[] = [3, 1, 15].map((flank) => ({ width: 1, flank }));
const FLANK = 7;
const MIN_ROWS = 12;
/** Wider lenses have too few windows to show the weight of a tail. */
const WILDNESS_WIDTH = 16;
const MIN_STUCK_ROWS = 8;
/** A series that stands still for more of its rows than this does so by nature. */
const MAX_STUCK_SHARE = 0.3;

export interface AnomalyOptions {
  /** Multiplies every limit. */
  strictness: number;
  period?: number;
}

function lenses(narrowest: number, factor: number, rows: number): Lens[] {
  const found = [];
  for (let width = narrowest; width * FLANK < rows; width *= factor) found.push({ width, flank: FLANK });
  return found;
}

const changesOf = (values: Float64Array, lag = 1): Float64Array => difference(values.subarray(lag), values);

/** Logarithms, where the differences from cycle to cycle grow with the level. */
function evenOut(series: Float64Array, period: number | undefined): Float64Array {
  if (!period || series.some((value) => value <= 0)) return series;
  const logs = series.map(Math.log);
  const knownMean = (values: Float64Array): number => mean(values.filter(Number.isFinite));
  const roughness = (values: Float64Array): number =>
    knownMean(absolute(changesOf(changesOf(values, period))).map(Math.sqrt)) ** 2;
  return roughness(logs) * Math.exp(knownMean(logs)) < 0.95 * roughness(series) ? logs : series;
}

/** What is smaller than a tenth of the usual change, or than the step of rounded readings, is no anomaly. */
function leastDeparture(scaled: Float64Array): number {
  const changes = absolute(changesOf(scaled));
  const step = changes.reduce(
    (least, change) => (change > 1e-10 ? Math.min(least, change) : least),
    Infinity,
  );
  const steps = changes.reduce((count, change) => count + Number(change > 1e-10 && change < 1.1 * step), 0);
  // The scaled values span 2, so this asks for at least four levels.
  const rounded = step < 0.7 && steps > Math.max(8, 0.02 * changes.length) && changes.includes(0);
  return Math.max(1e-10, 0.1 * pickQuantile(changes, 0.5), rounded ? 1.1 * step : 0);
}

/** The observed values, less the drift across the missing rows between them. */
function closeGaps(series: Float64Array, rows: Int32Array): Float64Array {
  const values = valuesAt(series, rows);
  if (rows.length === series.length) return values;
  const lag = Math.ceil(rows.length / 20);
  const drift = pickQuantile(
    changesOf(values, lag).map((rise, at) => rise / (rows[at + lag] - rows[at])),
    0.5,
  );
  return values.map((value, at) => value - drift * (rows[at] - at));
}

/** A handful of rows shows no scale, so a row must lie far outside the range of all others. */
function loneOutliers(series: Float64Array, strictness: number): Int32Array {
  const rows = observedRows(series);
  return rows.filter((row) => {
    const others = valuesAt(
      series,
      rows.filter((other) => other !== row),
    );
    const low = Math.min(...others);
    const high = Math.max(...others);
    return (
      others.length >= 4 && Math.max(low - series[row], series[row] - high) > 4 * strictness * (high - low)
    );
  });
}

/** Stretches that are much rougher or smoother than their surroundings. */
function findOddSpreads(values: Float64Array, search: Search): Finding[] {
  const changes = changesOf(values);
  const drift = pickQuantile(changes.slice(), 0.5);
  // Roots are close to normal, and the cap keeps one spike from passing for a rough stretch.
  const roots = changes.map((change) => Math.sqrt(Math.abs(change - drift)));
  const cap = Math.SQRT2 * pickQuantile(roots.slice(), 0.9);
  for (let row = 0; row < roots.length; row++) roots[row] = Math.min(roots[row], cap);
  const ofRoots = { ...search, floor: Math.sqrt(search.floor) };
  return lenses(8, 2, roots.length)
    .flatMap((lens) => takeStretches(roots, lens, ofRoots)?.findings ?? [])
    .map((finding) => ({
      ...finding,
      // A change belongs to the later of its two rows, and the last one leads back out.
      start: Math.min(finding.start + 1, finding.end - 1),
      height: (finding.base + finding.height) ** 2 - finding.base ** 2,
    }));
}

/** Runs of one value that are far too long for a series that repeats itself as seldom as this one. */
function findStuck(raw: Float64Array, { strictness, floor }: Search): Finding[] {
  const rows = raw.length;
  const eachRun = (visit: (start: number, end: number) => void): void => {
    for (let start = 0, end = 1; start < rows; start = end++) {
      while (end < rows && raw[end] === raw[start]) end++;
      visit(start, end);
    }
  };
  let repeats = 1;
  eachRun((start, end) => (repeats += Math.min(end - start - 1, MIN_STUCK_ROWS)));
  // Repeats come in clusters, such as at the turn of a slow curve, hence three times their mean chance.
  const chance = Math.min(0.99, (3 * repeats) / rows);
  const needed = strictness * Math.max(MIN_STUCK_ROWS, Math.log(1e-3 / rows) / Math.log(chance));
  const findings: Finding[] = [];
  eachRun((first, end) => {
    const score = (end - first) / needed;
    if (score <= 1) return;
    findings.push({
      start: first + 1,
      end,
      peak: end - 1,
      base: raw[first],
      height: 10 * floor,
      score,
      rarity: score,
    });
  });
  return findings.reduce((sum, { start, end }) => sum + end - start, 0) < MAX_STUCK_SHARE * rows
    ? findings
    : [];
}

/** The anomalous rows of one series. Missing rows are left out, as if the others were neighbours. */
export function findAnomalies(series: Float64Array, { strictness, period }: AnomalyOptions): Int32Array {
  const { values: trimmed, leading } = trimMissing(series);
  if (countObserved(trimmed) < MIN_ROWS) return loneOutliers(standardize(series).values, strictness);
  if (standardize(trimmed).constant) return new Int32Array();
  const suggested = choosePeriods(trimmed, period);
  const scaled = standardize(evenOut(trimmed, suggested[0])).values;
  const adjusted = removeSeasons(scaled, suggested);
  const rows = observedRows(scaled);
  const raw = valuesAt(scaled, rows);
  const values = closeGaps(adjusted.values, rows);
  const search: Search = {
    strictness,
    floor: leastDeparture(raw),
    period: rows.length === scaled.length ? Math.min(...adjusted.periods, rows.length) : 1,
  };
  const spreads = findOddSpreads(values, search);
  const scans = [...SPIKE_LENSES, ...lenses(2, 2, rows.length)].flatMap((lens) => {
    const scan = takeStretches(values, lens, search);
    return scan ? [{ ...scan, lens }] : [];
  });
  // Across missing rows a step is no surprise.
  const isUnbroken = ({ start }: Finding): boolean =>
    rows[start] - rows[start - 1] <= (2 * scaled.length) / rows.length;
  const steps = [{ width: 1, flank: 5 }, ...lenses(4, 4, rows.length)].flatMap((lens) =>
    findSteps(values, lens, search),
  );
  const findings = [
    ...scans.flatMap((scan) => scan.findings),
    ...spreads,
    ...steps.filter(isUnbroken),
    ...findStuck(raw, search),
  ];
  const narrow = scans.filter(({ lens }) => lens.width <= WILDNESS_WIDTH);
  const wildness = Math.exp(mean(narrow.map(({ heaviness }) => Math.log(heaviness)))) || 1;
  const flags = chooseFlags(findings, rows.length, wildness, strictness);
  return rows.filter((_, at) => flags[at]).map((row) => row + leading);
}
