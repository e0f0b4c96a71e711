import type { Track } from './column.js';
import { fitLimit, type Reference } from './limit.js';
import { quantilesOf } from '../../signal/sample.js';

const MIN_STUCK_ROWS = 8;
const MIN_DWELL_ROWS = 24;
/** Fewer changes, or fewer stays, do not show how long a stay may last. */
const MIN_STAYS = 12;
/** A signal with less than this share of its rows between high and low is switched, and a few stays are no accident. */
const SWITCHING = 0.02;
const MIN_SWITCHED_STAYS = 4;
const RESTING_VALUES = 2;
/** Where a quarter of the stays are this brief, one may last so many times the usual length. */
const BRIEF_ROWS = 4;
const TOUCHED = 12;
/** The extra margin for rounded readings, which rest whenever they pass near a whole value. It grows where rows are few. */
const COARSE = 1.5;

interface Run {
  start: number;
  end: number;
  /** What the rows have in common. */
  key: number;
}

/** The runs of two or more equal keys. A long gap ends a run. */
function runsOf(keys: Float64Array, steps: Int32Array): Run[] {
  const runs: Run[] = [];
  for (let start = 0, end = 1; start < keys.length; start = end++) {
    while (end < keys.length && keys[end] === keys[start] && steps[end] - steps[end - 1] <= MIN_STUCK_ROWS)
      end++;
    if (end - start > 1) runs.push({ start, end, key: keys[start] });
  }
  return runs;
}

/** The part of the runs that the reference shows. */
const knownRuns = (runs: Run[], { end }: Reference): Run[] =>
  runs.filter(({ start }) => start + 1 < end).map((run) => (run.end > end ? { ...run, end } : run));

const sortedLengths = (runs: Run[]): Float64Array =>
  Float64Array.from(runs, ({ start, end }) => end - start).sort();

/** With all rows at hand, a run that is too long is flagged from its `usual` length on. */
function judgeRuns(
  runs: Run[],
  limit: number,
  usual: number,
  { healthy }: Reference,
  ratios: Float64Array,
): void {
  for (const { start, end } of runs) {
    const isKnown = !healthy && end - start > limit;
    for (let row = start + 1; row < end; row++) {
      const ratio = (isKnown && row >= start + usual ? end - start : row + 1 - start) / limit;
      // The root keeps a long wait from outranking every other fault.
      ratios[row] = ratio > 1 ? Math.sqrt(ratio) : ratio;
    }
  }
}

/** For runs that are the signal's habit, and so have a usual length. */
function judgeStays(stays: Run[], reference: Reference, floor: number, ratios: Float64Array): void {
  const lengths = sortedLengths(knownRuns(stays, reference));
  const median = lengths[lengths.length >> 1];
  const suspects = reference.healthy ? 0 : Math.min(3, Math.ceil(lengths.length / 8));
  const longest = lengths[lengths.length - 1 - suspects];
  // Where stays differ much they end by chance, and the longest so far says less. So it does where they are few.
  const margin = Math.min(8, 1.1 * Math.max(1.3, (longest / median) ** 1.5)) * (1 + 3 / lengths.length);
  // A value that is often only touched, such as the end of a scale, is at times held for far longer.
  const isExact = lengths.length >= MIN_STAYS && longest <= lengths[0] + 1;
  const isTouched = lengths[(lengths.length - 1) >> 2] <= BRIEF_ROWS && !isExact;
  const byChance = isTouched ? TOUCHED * median : 0;
  judgeRuns(stays, Math.max(floor, margin * longest, byChance), median, reference, ratios);
}

/** The values at which the reference spends most of its runs. */
function restingValues(known: Run[], { healthy }: Reference): number[] {
  const rests = new Map<number, { runs: number; rows: number }>();
  for (const { start, end, key } of known) {
    const rest = rests.get(key) ?? { runs: 0, rows: 0 };
    rest.runs++;
    rest.rows += end - start;
    rests.set(key, rest);
  }
  return [...rests]
    .filter(([, { runs }]) => healthy || runs >= 3)
    .sort(([, a], [, b]) => b.rows - a.rows)
    .slice(0, RESTING_VALUES)
    .map(([value]) => value);
}

/** How long a value has been repeated. The values that a signal rests at, such as 0, have limits of their own. */
export function judgeRepeats({ values, steps, reference }: Track): Float64Array {
  const ratios = new Float64Array(values.length);
  let changes = 0;
  for (let row = 1; row < reference.end; row++) if (values[row] !== values[row - 1]) changes++;
  if (changes < MIN_STAYS) return ratios;
  const runs = runsOf(values, steps);
  const known = knownRuns(runs, reference);
  const resting = restingValues(known, reference);
  const passing = known.filter(({ key }) => !resting.includes(key));
  // Rounded readings repeat by chance, and about as long at one value as at another.
  const isCoarse = passing.length > changes / 20 || known.length > changes / 3;
  const lengths = new Float64Array(reference.end);
  for (const { start, end } of isCoarse ? known : passing) lengths[start] = end - start;
  const fitted = fitLimit(lengths, 1, reference, { width: 1, floor: MIN_STUCK_ROWS });
  const coarse = COARSE * (1 + 1000 / reference.end);
  const limit = Math.max(fitted.size * (isCoarse ? coarse : 1), 2 * (fitted.seen.at(-1) ?? 0));
  judgeRuns(
    runs.filter(({ key }) => !resting.includes(key)),
    limit,
    1,
    reference,
    ratios,
  );
  for (const value of resting)
    judgeStays(
      runs.filter(({ key }) => key === value),
      reference,
      limit,
      ratios,
    );
  return ratios;
}

/** How long a signal that goes up and down in some rhythm has stayed high, or low. */
export function judgeDwell({ values, steps, reference }: Track): Float64Array {
  const ratios = new Float64Array(values.length);
  const quantile = quantilesOf(values, reference.end);
  const low = quantile(0.05);
  const range = quantile(0.95) - low;
  if (!(range > 0)) return ratios;
  const states = new Float64Array(values.length);
  let between = 0;
  for (let row = 0, state = 0; row < values.length; row++) {
    const height = (values[row] - low) / range;
    if (row < reference.end && Math.abs(height - 0.5) < 0.3) between++;
    states[row] = state = height > 0.65 ? 1 : height < 0.35 ? -1 : state;
  }
  const runs = runsOf(states, steps);
  const sides = [1, -1].map((state) => runs.filter(({ key }) => key === state));
  const needed = reference.healthy && between < SWITCHING * reference.end ? MIN_SWITCHED_STAYS : MIN_STAYS;
  const isRegular = sides.every((stays) => {
    const lengths = sortedLengths(knownRuns(stays, reference));
    const at = (share: number): number => lengths[Math.floor(share * lengths.length)];
    return lengths.length >= needed && at(0.2) >= 4 && at(0.8) <= 3 * at(0.2);
  });
  if (isRegular) for (const stays of sides) judgeStays(stays, reference, MIN_DWELL_ROWS, ratios);
  return ratios;
}
