import { stridedMedian } from '../../../signal/spikes.js';
import { type Forecast, type History, type Member, type Queries, shared } from '../member.js';

/** The seasonal part of a series, as it could be told from the cycles before. */
export interface Profile {
  /** For each row. A cycle's profile has it for one cycle after the last too. */
  expected: Float64Array;
  /** Adds it to the answers. */
  addTo(queries: Queries, out: Float64Array): void;
}

export type Profiler = (history: History) => Profile;

/** The values less the mean of the `period` rows that end at each. The first cycle's mean follows a line. */
function lessLevel({ values, checks }: History, period: number): Float64Array {
  const rest = new Float64Array(values.length);
  const known = Math.min(2 * period, checks.origins[0]);
  let sum = 0;
  let rise = 0;
  for (let row = 0; row < period; row++) sum += values[row];
  for (let row = period; row < known; row++) rise += (values[row] - values[row - period]) / (known - period);
  for (let row = 0; row < period; row++) rest[row] = values[row] - (sum + rise * (row - period + 1)) / period;
  for (let row = period; row < values.length; row++) {
    sum += values[row] - values[row - period];
    rest[row] = values[row] - sum / period;
  }
  return rest;
}

/** For each row, the mean of it and of the same phase before, over about `cycles` cycles. */
function fadingMeans(values: Float64Array, period: number, cycles: number): Float64Array {
  const means = new Float64Array(values.length);
  means.set(values.subarray(0, period));
  for (let start = period, seen = 2; start < values.length; start += period, seen++) {
    const gain = 1 / Math.min(seen, cycles);
    const end = Math.min(values.length, start + period);
    for (let row = start; row < end; row++)
      means[row] = means[row - period] + gain * (values[row] - means[row - period]);
  }
  return means;
}

/**
 * Adds `arriving` to a sorted window that holds `held` values, and gives how many it then holds. Once it is full,
 * `leaving` makes room.
 */
export function slideSorted(sorted: Float64Array, held: number, leaving: number, arriving: number): number {
  const count = Math.min(held + 1, sorted.length);
  let at = count > held ? held : 0;
  for (let high = count - 1; at < high;) {
    const middle = (at + high) >> 1;
    if (sorted[middle] < leaving) at = middle + 1;
    else high = middle;
  }
  for (; at > 0 && sorted[at - 1] > arriving; at--) sorted[at] = sorted[at - 1];
  for (; at < count - 1 && sorted[at + 1] < arriving; at++) sorted[at] = sorted[at + 1];
  sorted[at] = arriving;
  return count;
}

/** As `fadingMeans`, with the median of the last `cycles` cycles. */
function runningMedians(values: Float64Array, period: number, cycles: number): Float64Array {
  const medians = new Float64Array(values.length);
  const sorted = new Float64Array(cycles);
  for (let phase = 0; phase < period; phase++) {
    for (let row = phase, count = 0; row < values.length; row += period) {
      count = slideSorted(sorted, count, values[Math.max(0, row - cycles * period)], values[row]);
      medians[row] = (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2;
    }
  }
  return medians;
}

/** A triangular mean over the `reach` rows on either side. The cycle before stands in for rows after the last. */
function blurred(values: Float64Array, period: number, reach: number): Float64Array {
  const rows = values.length;
  const sums = new Float64Array(rows + 2 * reach + 2);
  for (let at = 2, once = 0; at < sums.length; at++) {
    const row = at - 2 - reach;
    once += values[row < 0 ? row + period : row < rows ? row : row - period];
    sums[at] = sums[at - 1] + once;
  }
  const smooth = new Float64Array(rows);
  const share = 1 / (reach + 1) ** 2;
  for (let row = 0; row < rows; row++)
    smooth[row] = (sums[row + 2 * reach + 2] - 2 * sums[row + reach + 1] + sums[row]) * share;
  return smooth;
}

/** The blur under which the cycles so far best predict the next one. */
function chooseBlur(typical: Float64Array, values: Float64Array, period: number): [Float64Array, number] {
  const lossOf = (tried: Float64Array): number => {
    let loss = 0;
    for (let row = Math.max(period, values.length - 20 * period); row < values.length; row++)
      loss += Math.abs(values[row] - tried[row - period]);
    return loss;
  };
  let best: [Float64Array, number] = [typical, 0];
  let lowest = lossOf(typical);
  for (let reach = Math.max(1, Math.round(period / 96)); 8 * reach <= period; reach *= 2) {
    const tried = blurred(typical, period, reach);
    const loss = lossOf(tried);
    if (!(loss < lowest * (1 - 0.001) - 1e-9)) break;
    best = [tried, reach];
    lowest = loss;
  }
  return best;
}

export interface CycleOptions {
  period: number;
  cycles: number;
  median?: boolean;
  /** Whether the profile keeps the series' level, and not only the shape of the cycle. */
  withLevel?: boolean;
}

/** What the last cycles had at the same phase. */
export const cycleProfile = ({ period, cycles, median, withLevel }: CycleOptions): Profiler =>
  shared((history) => {
    const source = withLevel ? history.values : lessLevel(history, period);
    const sharp = (median ? runningMedians : fadingMeans)(source, period, cycles);
    const [typical, reach] = chooseBlur(sharp, source, period);
    const expected = new Float64Array(source.length + period);
    expected.set(typical, period);
    // The first cycle has none before it, so the first two stand in.
    const standIn = history.checks.origins[0] >= 2 * period + reach ? period : 0;
    expected.set(typical.subarray(standIn, standIn + period));
    const clear = period - reach;
    return {
      expected,
      addTo({ origins, steps }, out) {
        for (let query = 0; query < out.length; query++) {
          const phase = steps[query] % period;
          const row = origins[query] + phase;
          // At the end of the cycle the blur has seen rows after the origin.
          out[query] += expected[phase < clear || origins[query] === source.length ? row : row - period];
        }
      },
    };
  });

/** For each row of the week and each of the seven days before it, how alike the two are around that time of day. */
function likenessOfDays(shape: Float64Array, short: number, long: number, cycles: number): Float64Array {
  const days = long / short;
  const rows = shape.length;
  const weeks = Math.min(Math.floor(rows / long), 8);
  const week = new Float64Array(long);
  for (let row = rows - weeks * long; row < rows; row++) week[row % long] += shape[row] / weeks;
  const reach = Math.max(0, Math.round(short * 0.5));
  const aroundEach = (squares: Float64Array, into: Float64Array, stride: number, offset: number): void => {
    let sum = 0;
    for (let at = -reach; at <= reach; at++) sum += squares[(at + long) % long];
    for (let slot = 0; slot < long; slot++) {
      into[slot * stride + offset] = Math.max(0, sum);
      sum += squares[(slot + reach + 1) % long] - squares[(slot - reach + long) % long];
    }
  };
  const distances = new Float64Array(long * days);
  const squares = new Float64Array(long);
  for (let day = 1; day < days; day++) {
    for (let slot = 0; slot < long; slot++)
      squares[slot] = (week[slot] - week[(slot + long - day * short) % long]) ** 2;
    aroundEach(squares, distances, days, day - 1);
  }
  // Two days that are alike still differ by the noise, which the nearest days of all the week show.
  const noise = new Float64Array(short);
  for (let slot = 0; slot < long; slot++) {
    let nearest = Infinity;
    for (let day = 0; day < days - 1; day++) nearest = Math.min(nearest, distances[slot * days + day]);
    squares[slot] = nearest;
  }
  const room = new Float64Array(days);
  for (let phase = 0; phase < short; phase++)
    noise[phase] = stridedMedian(squares, phase, short, room) + 1e-18;
  for (let slot = 0; slot < long; slot++) {
    let total = 0;
    for (let day = 0; day < days; day++) {
      const ratio = distances[slot * days + day] / (4 * noise[slot % short]);
      total += distances[slot * days + day] =
        (1 / (1 + ratio * ratio * ratio)) * (1 - day / (days * cycles * 1));
    }
    for (let day = 0; day < days; day++) distances[slot * days + day] /= total;
  }
  return distances;
}

/** A week in which each day borrows from the days that are like it, as working days are. */
export const likeDaysProfile = (
  short: number,
  { period: long, cycles, median, withLevel }: CycleOptions,
): Profiler =>
  shared((history) => {
    const days = long / short;
    const source = withLevel ? history.values : lessLevel(history, long);
    const typical = (median ? runningMedians : fadingMeans)(source, long, cycles);
    const likeness = likenessOfDays(source, short, long, cycles);
    const at = (slot: number, row: number, origin: number): number => {
      let sum = 0;
      for (let day = 0, from = row - short; day < days; day++, from -= short)
        sum +=
          likeness[slot * days + day] * typical[from >= origin ? from - long : from < 0 ? from + long : from];
      return sum;
    };
    const expected = new Float64Array(source.length + short);
    for (let row = 0, slot = 0; row < expected.length; row++) {
      expected[row] = at(slot, row, source.length);
      if (++slot === long) slot = 0;
    }
    return {
      expected,
      addTo({ origins, steps }, out) {
        for (let query = 0; query < out.length; query++) {
          const row = origins[query] + (steps[query] % long);
          out[query] += steps[query] < short ? expected[row] : at(row % long, row, origins[query]);
        }
      },
    };
  });

function less(history: History, { expected }: Profile): History {
  const values = new Float64Array(history.values.length);
  for (let row = 0; row < values.length; row++) values[row] = history.values[row] - expected[row];
  return { ...history, values };
}

const plus =
  (forecast: Forecast, { addTo }: Profile): Forecast =>
  (queries, out) => {
    forecast(queries, out);
    addTo(queries, out);
  };

/** Runs a member on what the profile leaves, and puts the profile back. */
export const adjusted =
  (profiler: Profiler, member: Member): Member =>
  (history) => {
    const profile = profiler(history);
    return plus(member(less(history, profile)), profile);
  };

/** The same for a pool, whose members keep their seats and still share their work. */
export function allAdjusted(profile: Profile, pool: Member[]): Member[] {
  const rest = shared((history) => less(history, profile));
  const members = new Map<Member, Member>(
    pool.map((member) => [member, (history) => plus(member(rest(history)), profile)]),
  );
  return pool.map((member) => members.get(member)!);
}
