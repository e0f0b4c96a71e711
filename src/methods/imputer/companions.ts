import { dot, solveNormalEquations } from '../../numeric/linear-algebra.js';
import { median } from '../../numeric/statistics.js';
import { fillGaps } from '../../signal/gaps/fill.js';

const MIN_SAMPLES = 8;
const MAX_SAMPLES = 4000;
const MAX_COMPANIONS = 6;

/** One standardized column and what is known of it so far. */
export interface Channel {
  /** With its gaps. */
  values: Float64Array;
  periods: number[];
  pattern: Float64Array;
  /** The best fill so far. */
  filled: Float64Array;
}

/** Half the length of the gap that a typical missing row lies in. */
function typicalReach(values: Float64Array): number {
  const lengths: number[] = [];
  for (let row = 0, start = 0; row <= values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    for (let gap = start; gap < row; gap++) lengths.push(row - start);
    start = row + 1;
  }
  return Math.max(1, Math.floor(Math.min(median(lengths) / 2, values.length / 50)));
}

/** What a line across a gap of this reach would miss, once trend and season are out. */
function bumpsAt(rows: number[], reach: number, { filled, pattern }: Channel): Float64Array {
  const rest = (row: number): number => filled[row] - pattern[row];
  return Float64Array.from(rows, (row) => rest(row) - (rest(row - reach) + rest(row + reach)) / 2);
}

/** Forward selection: a column joins while it explains more than the best of so many would by chance. */
function selectColumns(target: Float64Array, candidates: Float64Array[], independentRows: number): number[] {
  const needed = (8 + 2 * Math.log(candidates.length)) / independentRows;
  const [unexplained, ...rests] = [target, ...candidates].map((column) => column.slice());
  const chosen: number[] = [];
  while (chosen.length < MAX_COMPANIONS) {
    const gains = rests.map((rest) => dot(rest, unexplained) ** 2 / (dot(rest, rest) + 1e-18));
    const best = gains.indexOf(Math.max(...gains));
    if (!(gains[best] > needed * (dot(unexplained, unexplained) - gains[best]) + 1e-18)) break;
    chosen.push(best);
    const taken = rests[best].slice();
    for (const column of [unexplained, ...rests]) {
      const share = dot(column, taken) / dot(taken, taken);
      for (let row = 0; row < column.length; row++) column[row] -= share * taken[row];
    }
  }
  return chosen;
}

/** The columns whose departures from their own patterns explain those of `target`, with their factors. */
function findCompanions(
  target: Channel,
  others: Channel[],
): { channel: Channel; factor: number; weight: number }[] {
  const reach = typicalReach(target.values);
  const usable: number[] = [];
  for (let row = reach; row < target.values.length - reach; row++) {
    if (!Number.isNaN(target.values[row - reach] + target.values[row] + target.values[row + reach]))
      usable.push(row);
  }
  const rows = usable.filter((_, index) => index % Math.ceil(usable.length / MAX_SAMPLES) === 0);
  if (rows.length < MIN_SAMPLES) return [];
  const [wanted, ...offered] = [target, ...others].map((channel) => bumpsAt(rows, reach, channel));
  const chosen = selectColumns(wanted, offered, Math.min(rows.length, usable.length / reach));
  const columns = chosen.map((index) => offered[index]);
  const factors = solveNormalEquations(
    Float64Array.from(columns.flatMap((a) => columns.map((b) => dot(a, b)))),
    Float64Array.from(columns, (column) => dot(column, wanted)),
  );
  return chosen.map((index, i) => ({
    channel: others[index],
    factor: factors[i],
    weight: factors[i] ** 2 * dot(columns[i], columns[i]),
  }));
}

/** Improves the fill of `target` in the rows where columns that move with it have values. */
export function fillFromCompanions(target: Channel, others: Channel[]): Float64Array {
  const present = others.filter(({ values }) =>
    target.values.some((value, row) => Number.isNaN(value) && !Number.isNaN(values[row])),
  );
  const companions = present.length ? findCompanions(target, present) : [];
  if (!companions.length) return target.filled;
  const explained = target.values.map((_, row) =>
    companions.reduce((sum, { channel, factor }) => sum + factor * channel.filled[row], 0),
  );
  const own = fillGaps(
    target.values.map((value, row) => value - explained[row]),
    target.periods,
  );
  const allWeight = companions.reduce((sum, { weight }) => sum + weight, 0);
  return target.filled.map((value, row) => {
    if (!Number.isNaN(target.values[row])) return value;
    const seen = companions.reduce(
      (sum, { channel, weight }) => sum + (Number.isNaN(channel.values[row]) ? 0 : weight),
      0,
    );
    return value + Math.sqrt(seen / allWeight) * (explained[row] + own[row] - value);
  });
}
