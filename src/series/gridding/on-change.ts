import { median } from '../../numeric/statistics.js';
import type { Axis } from './axis.js';

// Many loggers write a row only when the value has moved. An absent row then means "as before", not "unknown".

const EXAMINED_ROWS = 4096;
const FEWEST_GAPS = 4;
/** The smallest changes, which show how common still smaller ones would be. */
const SMALLEST = 12;

/** From one row with a value to the next. */
interface Change {
  from: number;
  size: number;
  steps: number;
}

/** What shows that a series is logged on change, from the strongest. `rests`: the gaps come at certain values. */
export type Evidence = 'rests' | 'deadband' | 'no repeats' | 'none';

function changesOf(values: Float64Array, { indices }: Axis, rows: number): Change[] {
  const changes: Change[] = [];
  let previous = -1;
  for (let row = Math.max(0, rows - EXAMINED_ROWS); row < rows; row++) {
    if (Number.isNaN(values[row])) continue;
    if (previous >= 0)
      changes.push({
        from: values[previous],
        size: Math.abs(values[row] - values[previous]),
        steps: indices[row] - indices[previous],
      });
    previous = row;
  }
  // Loggers write a value that has not moved when they start or stop.
  return changes.slice(1, -1);
}

/** Many loggers also write a row after a longest silence, whether the value has moved or not. */
function withoutKeepAlives(changes: Change[]): Change[] {
  const silence = changes.reduce((longest, { steps }) => Math.max(longest, steps), 0);
  return changes.filter(({ steps }) => steps < silence || silence < 4);
}

/** Whether changes below some size are absent, though those just above it are so common that they should not be. */
function hasDeadband(sizes: Float64Array): boolean {
  const least = sizes[0];
  const distinct = sizes
    .filter((size, at) => at === 0 || size - sizes[at - 1] > 1e-6 * size)
    .subarray(0, SMALLEST);
  if (distinct.length < SMALLEST / 2) return false;
  const band = distinct[distinct.length - 1] - least;
  const inBand = sizes.findLastIndex((size) => size <= distinct[distinct.length - 1]);
  // The first counts each size once, since a pattern that repeats exactly repeats its changes too.
  return ((distinct.length - 1) * least) / band >= 2.5 && (inBand * least) / band >= 10;
}

const distinctValues = (changes: Change[]): number => new Set(changes.map(({ from }) => from)).size;

/** Whether a value that otherwise varies is exactly the same before most gaps, as solar power is 0 at dusk. */
function restsAtOneValue(changes: Change[]): boolean {
  const gaps = changes.filter(({ steps }) => steps > 1);
  if (gaps.length < 2 || changes.some(({ size }) => size === 0)) return false;
  const longest = gaps.reduce((one, other) => (other.steps > one.steps ? other : one));
  const rests = gaps.filter(({ from }) => from === longest.from);
  const stepsIn = (some: Change[]): number => some.reduce((sum, { steps }) => sum + steps - 1, 0);
  return (
    rests.length >= 2 &&
    stepsIn(rests) > 0.8 * stepsIn(gaps) &&
    distinctValues(changes) > Math.min(100, 0.5 * changes.length) &&
    rests.length > 0.5 * changes.filter(({ from }) => from === longest.from).length
  );
}

/** Looks at the first `rows` values. Where the rows keep no `regular` rate, all their distances count as gaps. */
export function evidenceOfHold(values: Float64Array, axis: Axis, rows: number, regular: boolean): Evidence {
  const all = changesOf(values, axis, rows);
  if (restsAtOneValue(all)) return 'rests';
  const changes = withoutKeepAlives(all);
  const gaps = changes.filter(({ steps }) => steps > 1);
  if (gaps.length < FEWEST_GAPS) return 'none';
  const sizes = Float64Array.from(changes, ({ size }) => size).sort();
  if (sizes[0] === 0) return 'none';

  // Where rows are lost, the value moves on meanwhile, and so further over a longer gap.
  const middle = Math.max(1, median(changes.map(({ steps }) => steps)));
  const medianSize = (long: boolean): number =>
    median(changes.filter(({ steps }) => steps > middle === long).map(({ size }) => size));
  const growth = medianSize(true) / medianSize(false);
  if (growth < 1.6 && hasDeadband(sizes)) return 'deadband';

  // A switch, or a setpoint that goes between a few values.
  const states = distinctValues(all);
  if (states === 2 && gaps.length > 0.4 * changes.length) return 'rests';
  // A rate that has changed gives many gaps too, but all of one length.
  const asBefore = changes.filter(({ steps }, at) => steps > 1 && steps === changes[at - 1]?.steps).length;
  if (asBefore > 0.6 * gaps.length) return 'none';
  const sparse = !regular || gaps.length > 0.8 * changes.length;
  if (sparse && states < 0.7 * changes.length) return 'no repeats';
  if (!(growth < 1.25)) return 'none';
  // A value that often moves by its last digit would often stay, too.
  const byOneDigit = sizes.findLastIndex((size) => size < 1.001 * sizes[0]) + 1;
  if (byOneDigit >= Math.max(8, 0.25 * sizes.length) && gaps.length > 0.1 * changes.length)
    return 'no repeats';
  const alike = sizes[0] > 0.25 * sizes[sizes.length >> 1];
  return sparse || (alike && gaps.length > 0.5 * changes.length) ? 'no repeats' : 'none';
}
