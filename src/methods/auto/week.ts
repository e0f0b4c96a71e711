import { dot } from '../../numeric/linear-algebra.js';
import { prefixSums } from '../../signal/mean-cycle.js';

/** With fewer weeks than this, a faint week can hide behind chance. */
const AMPLE_WEEKS = 4;
const MAX_DAYS = 16 * 7;
const PARTS_OF_A_DAY = 12;
/** In deviations of chance. A plant's or a town's week reaches 10, and the weather about 2. */
const NEEDED_SCORE = { ample: 2.3, few: 1.7 };
/** A week is plain where rows lie this much nearer to the week before than to the day before. Weather lies farther. */
const CLEARLY_NEARER = 0.75;

/** For each day, the change into each of its parts and then its mean. Changes are less alike by chance than levels. */
export function describeDays(
  values: Float64Array,
  day: number,
  days: number,
  mostParts: number,
): Float64Array[] {
  const sums = prefixSums(values);
  const parts = Math.min(day, mostParts);
  const meanOf = (from: number, to: number): number => (sums[to] - sums[from]) / (to - from);
  return Array.from({ length: days }, (_, index) => {
    const start = values.length - (days - index) * day;
    const edge = (part: number): number => start + Math.floor((part * day) / parts);
    const features = new Float64Array(parts + 1);
    for (let part = 0, before = values[Math.max(0, start - 1)]; part < parts; part++) {
      const level = meanOf(edge(part), edge(part + 1));
      features[part] = level - before;
      before = level;
    }
    features[parts] = meanOf(start, start + day);
    return features;
  });
}

/** How each day differs from the seven around it, from −1 to 1, so that no single day or feature decides. */
function contrastsOf(days: Float64Array[]): Float64Array[] {
  const contrasts = days.map((features) => features.slice());
  for (let feature = 0; feature < days[0].length; feature++) {
    let size = 1e-9;
    for (let day = 0; day < days.length; day++) {
      const first = Math.max(0, Math.min(days.length - 7, day - 3));
      for (let near = first; near < first + 7; near++) contrasts[day][feature] -= days[near][feature] / 7;
      size += Math.abs(contrasts[day][feature]) / days.length;
    }
    for (const own of contrasts) own[feature] = Math.tanh(own[feature] / size / 2);
  }
  return contrasts;
}

function isPlainlyWeekly(values: Float64Array, day: number): boolean {
  let fromWeek = 0;
  let fromDay = 0;
  for (let row = 7 * day; row < values.length; row++) {
    fromWeek += Math.abs(values[row] - values[row - 7 * day]);
    fromDay += Math.abs(values[row] - values[row - day]);
  }
  return fromWeek < CLEARLY_NEARER * fromDay;
}

/**
 * Whether, in two weeks or more without gaps, the days of one weekday are no more alike than
 * chance makes them. Forecasts from the same weekday would then only repeat old weather.
 */
export function lacksWeek(values: Float64Array, day: number): boolean {
  const days = Math.min(MAX_DAYS, Math.floor(values.length / day));
  if (isPlainlyWeekly(values.subarray(-days * day), day)) return false;
  const contrasts = contrastsOf(describeDays(values, day, days, PARTS_OF_A_DAY));
  let sum = 0;
  let squares = 1e-9;
  for (let one = 0; one < days; one++) {
    for (let other = one + 7; other < days; other += 7) {
      const likeness = dot(contrasts[one], contrasts[other]);
      sum += likeness;
      squares += likeness * likeness;
    }
  }
  return sum / Math.sqrt(squares) < NEEDED_SCORE[days < 7 * AMPLE_WEEKS ? 'few' : 'ample'];
}
