import type { FaultKind } from '../../model/reasons.js';
import { quantilesOf } from '../../signal/sample.js';
import { byRow, type Track } from './column.js';
import { bitOf, type Evidence } from './evidence.js';

/** Flags with fewer rows than this between them are one fault. */
const PAUSE = 16;
const LONGEST_SPIKE = 4;
/** The kind of a fault is settled after so many rows. */
const TELLING_ROWS = 128;
/** A mean flags a step within this many rows. What was well on its way before that is a drift. */
const DELAY = 32;

const STUCK = bitOf('repeat') | bitOf('dwell') | bitOf('calm');
const SUDDEN = bitOf('move') | bitOf('surprise') | bitOf('state');

function meanOf(from: number, to: number, term: (row: number) => number): number {
  let sum = 0;
  let count = 0;
  for (let row = Math.max(0, from); row < to; row++) {
    const value = term(row);
    if (Number.isNaN(value)) continue;
    sum += value;
    count++;
  }
  return sum / count;
}

/** Gives the kind of the fault that the rows from `start` to before `end` show. */
function classifier({ views, restless }: Evidence, column: Track, track: Track, period: number | undefined) {
  const values = byRow(column, views.length);
  const rest = byRow(track, views.length);
  const centre = quantilesOf(track.values, track.reference.end)(0.5);
  const departure = (row: number): number => rest[row] - centre;
  return (start: number, end: number, known: number): FaultKind => {
    const all = views.subarray(start, end).reduce((seen, bits) => seen | bits, 0);
    const shift = meanOf(start, end, departure);
    const power = meanOf(start, end, (row) => departure(row) ** 2);
    const roughness = meanOf(start + 1, end, (row) => (rest[row] - rest[row - 1]) ** 2);
    const before = meanOf(start - 3 * DELAY, start - DELAY, departure);
    const sizes = rest.slice(start, end).map((value) => Math.abs(value - centre) || 0);
    const peak = Math.max(...sizes);
    const isBrief =
      end - start <= LONGEST_SPIKE ||
      (peak * peak > 4 * power && sizes.findLastIndex((size) => size > peak / 3) < LONGEST_SPIKE);
    // The largest step near the start, as a share of the whole departure.
    let step = 0;
    for (let row = start - DELAY; row <= start; row += 4)
      step = Math.max(
        step,
        (meanOf(row, Math.min(end, row + DELAY), departure) - meanOf(row - DELAY, row, departure)) / shift ||
          0,
      );
    const isGradual = before / meanOf(start - 8, end, departure) > 0.4 || (!isBrief && step < 0.5);
    if (isGradual && !(views[start] & (SUDDEN | bitOf('rough') | bitOf('shape') | bitOf('evened'))))
      return 'drift';
    if (isBrief) {
      const isAmidNoise =
        all === bitOf('rough') || restless[start - 1] || (end + PAUSE < known && restless[end + PAUSE]);
      return isAmidNoise ? 'noise' : all === bitOf('shape') ? 'shape' : 'spike';
    }
    if (
      roughness > power / 2 &&
      shift * shift < power / 2 &&
      meanOf(start, end, (row) => restless[row]) > 0.3
    )
      return 'noise';
    if (all === bitOf('rough')) return 'noise';
    if (all & bitOf('shape') && !(all & (bitOf('level') | bitOf('state')))) return 'shape';
    if (!period) return 'level';
    // A cycle that is missing or misshapen departs most where it should have swung most.
    const usual = (row: number): number => values[row] - rest[row];
    const from = Math.min(start, end - Math.round(period / 8));
    const own = meanOf(from, end, departure);
    const swing = meanOf(from, end, usual);
    const shared = meanOf(from, end, (row) => (departure(row) - own) * (usual(row) - swing));
    const powers =
      meanOf(from, end, (row) => (departure(row) - own) ** 2) *
      meanOf(from, end, (row) => (usual(row) - swing) ** 2);
    return shared * shared > 0.3 * powers || shift * shift < power / 2 ? 'shape' : 'level';
  };
}

/** Each flagged row with its kind of fault. After a healthy reference, that depends on no later row. */
export function* kindsOf(
  evidence: Evidence,
  column: Track,
  rest: Track,
  period: number | undefined,
): Generator<[number, FaultKind]> {
  const { views } = evidence;
  const { healthy } = column.reference;
  const isOwn = (row: number): boolean => (views[row] & ~bitOf('relation')) > 0;
  let classify: ReturnType<typeof classifier> | undefined;
  let kind: FaultKind = 'level';
  for (let row = 0, start = 0, last = -Infinity, due = 0; row < views.length; row++) {
    if (!views[row]) continue;
    if (!isOwn(row)) {
      yield [row, 'relation'];
      continue;
    }
    // A drift passes its limit on and off.
    if (row - last > (kind === 'drift' ? TELLING_ROWS : PAUSE)) [start, due] = [row, row];
    last = row;
    if (row >= due) {
      let end = row + 1;
      for (
        let next = end;
        !healthy && next < Math.min(views.length, end + PAUSE, start + TELLING_ROWS);
        next++
      )
        if (isOwn(next)) end = next + 1;
      const isStuck = views.subarray(start, end).some((bits) => bits & STUCK);
      classify ??= classifier(evidence, column, rest, period);
      kind = isStuck ? 'stuck' : classify(start, end, healthy ? end : views.length);
      due = healthy && row - start < TELLING_ROWS ? row + 1 + ((row - start) >> 2) : Infinity;
    }
    if (views[row] & STUCK) kind = 'stuck';
    yield [row, kind];
  }
}
