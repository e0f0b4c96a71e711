import { T } from './tune.js';
import { type Column, sampleQuantile } from './column.js';
import { fitLimit, type Limit, ratioTo, type Reference } from './limit.js';

const MIN_STUCK_ROWS = 8;
const MIN_DWELL_ROWS = 24;
/** Fewer stays than this do not show how long one may last. */
const MIN_STAYS = 6;
const RESTING_VALUES = 2;

interface Run {
  start: number;
  end: number;
  /** What the rows have in common. */
  key: number;
}

/** The runs of equal keys that have at least `shortest` rows. A long gap ends a run. */
function runsOf(keys: Float64Array, steps: Int32Array, shortest: number): Run[] {
  const runs: Run[] = [];
  for (let start = 0, end = 1; start < keys.length; start = end++) {
    while (end < keys.length && keys[end] === keys[start] && steps[end] - steps[end - 1] <= MIN_STUCK_ROWS)
      end++;
    if (end - start >= shortest) runs.push({ start, end, key: keys[start] });
  }
  return runs;
}

const lengthWithin = ({ start, end }: Run, reference: Reference): number =>
  Math.min(end, reference.end) - start;

function fitLengths(runs: Run[], reference: Reference, floor: number): Limit {
  const lengths = new Float64Array(reference.end);
  for (const run of runs) if (run.start < reference.end) lengths[run.start] = lengthWithin(run, reference);
  return fitLimit(lengths, 1, reference, { width: 1, floor });
}

/** With all rows at hand, all of a run that is too long is flagged but for its first `spared` rows. */
function judgeRuns(
  runs: Run[],
  limit: Limit,
  { healthy }: Reference,
  spared: number,
  ratios: Float64Array,
): void {
  for (const { start, end } of runs) {
    const whole = healthy ? 0 : ratioTo(limit, end - start);
    for (let row = start + 1; row < end; row++) {
      const ratio =
        whole > 1 && row >= start + spared
          ? whole
          : (row - start + 1) / Math.max(limit.size, 1.5 * (limit.seen.at(-1) ?? 0));
      // The root keeps a long wait from outranking every other fault.
      ratios[row] = Math.max(ratios[row], ratio > 1 ? Math.sqrt(ratio) : ratio);
    }
  }
}

/** Raises `ratios` to how long a value has been repeated. Values that it often rests at have limits of their own. */
export function judgeRepeats({ values, steps, reference }: Column, ratios: Float64Array): void {
  const runs = runsOf(values, steps, 2);
  const rests = new Map<number, { runs: number; rows: number }>();
  let changes = 0;
  for (let row = 1; row < reference.end; row++) if (values[row] !== values[row - 1]) changes++;
  if (changes < 2 * MIN_STAYS) return;
  for (const run of runs) {
    if (lengthWithin(run, reference) < 2) continue;
    const { runs, rows } = rests.get(run.key) ?? { runs: 0, rows: 0 };
    rests.set(run.key, { runs: runs + 1, rows: rows + lengthWithin(run, reference) });
  }
  const resting = [...rests]
    .filter(([, rest]) => rest.runs >= (reference.healthy ? 1 : 3))
    .sort(([, a], [, b]) => b.rows - a.rows)
    .slice(0, RESTING_VALUES)
    .map(([value]) => value);
  const others = runs.filter(({ key }) => !resting.includes(key));
  // Rounded readings repeat by chance, and about as long at one value as at another.
  const isCoarse = others.filter((run) => lengthWithin(run, reference) >= 2).length > changes / 20;
  const limit = fitLengths(isCoarse ? runs : others, reference, MIN_STUCK_ROWS);
  if (isCoarse) limit.size *= T('coarse', 1.5);
  judgeRuns(others, limit, reference, 1, ratios);
  for (const value of resting) {
    const own = runs.filter(({ key }) => key === value);
    judgeStays(own, reference, limit.size, ratios);
  }
}

function judgeStays(stays: Run[], reference: Reference, floor: number, ratios: Float64Array): void {
  const lengths = stays
    .map((stay) => lengthWithin(stay, reference))
    .filter((length) => length > 0)
    .sort((a, b) => b - a);
  const own = Float64Array.from(
    stays.filter((stay) => stay.start < reference.end),
    (stay) => lengthWithin(stay, reference),
  );
  const limit = fitLimit(own, 1, { ...reference, end: own.length }, { width: 1, floor });
  // Where the usual stay is short, stays end by chance, and the longest so far says less.
  limit.size = Math.max(
    limit.size,
    Math.min(T('stay', 3), (0.75 * lengths[0]) / lengths[lengths.length >> 1]) *
      lengths[Math.min(2, lengths.length - 1)],
  );
  judgeRuns(stays, limit, reference, lengths[lengths.length >> 1], ratios);
}

/** Raises `ratios` to how long a signal that goes up and down has stayed high, or low. */
export function judgeDwell({ values, steps, reference }: Column, ratios: Float64Array): void {
  const [low, high] = [0.05, 0.95].map((share) => sampleQuantile(values, reference.end, share));
  if (!(high > low)) return;
  const states = new Float64Array(values.length);
  for (let row = 0, state = 0; row < values.length; row++) {
    const height = (values[row] - low) / (high - low);
    states[row] = state = height > 0.6 ? 1 : height < 0.4 ? -1 : state;
  }
  const runs = runsOf(states, steps, 2);
  for (const state of [1, -1]) {
    const stays = runs.filter(({ key }) => key === state);
    const lengths = stays
      .map((stay) => lengthWithin(stay, reference))
      .filter((length) => length > 1)
      .sort((a, b) => a - b);
    // Only a signal that keeps a rhythm can break it.
    const isRegular =
      lengths[Math.floor(0.85 * lengths.length)] <= T('reg', 2) * lengths[lengths.length >> 1] &&
      lengths[lengths.length >> 1] >= 8;
    if (lengths.length >= 2 * MIN_STAYS && isRegular) judgeStays(stays, reference, MIN_DWELL_ROWS, ratios);
  }
}
