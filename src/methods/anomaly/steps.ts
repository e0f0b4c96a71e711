// A short reference shows too few wide windows to learn their tail from. Its noise is well known, though, and so is
// how far a mean of that noise goes by chance. That is enough to tell a small step, which a slow wander does not make.
import { mean } from '../../numeric/statistics.js';
import { prefixSums } from '../../signal/mean-cycle.js';
import { clamp, quantilesOf } from '../../signal/sample.js';
import type { Track } from './column.js';
import type { Tolerance } from './level.js';

/** From here on, the widest windows of the other views find small steps. */
const LONG_REFERENCE = 1280;
const WIDTHS = [16, 32, 64];
const MIN_WINDOWS = 7;
/** The rows before a window that it is compared with. */
const BASE_ROWS = 128;
/** A mean of noise passes this many of its deviations by chance. */
const CHANCE = 5.5;
/** Where means stray this many times as far as those of white noise, the signal wanders and its steps say nothing. */
const WANDERING = 2.5;
/** A machine seldom returns exactly to where it was. For a while after a fault, this share of it is excused. */
const SETTLING = 0.2;
const SETTLING_ROWS = 256;

/** From neighbouring windows (Allan, 1966), on the scale of single rows: for white noise it is the same at every width. */
function allanDeviation(sums: Float64Array, width: number): number {
  let power = 0;
  for (let row = width; row + width < sums.length; row++)
    power += (sums[row + width] - 2 * sums[row] + sums[row - width]) ** 2;
  return Math.sqrt(power / (2 * width * (sums.length - 2 * width)));
}

/** The mean of the `width` rows before `end`, and that of the rows before those. */
function meansAt(sums: Float64Array, end: number, width: number): { recent: number; base: number } {
  const start = end - width;
  const first = Math.max(0, start - BASE_ROWS);
  return { recent: (sums[end] - sums[start]) / width, base: (sums[start] - sums[first]) / (start - first) };
}

interface Window {
  width: number;
  limit: number;
}

/** The windows that the reference is long and steady enough for. The last has the lowest limit. */
function fitWindows(reference: Float64Array, { floor, slack }: Tolerance): Window[] {
  const sums = prefixSums(reference);
  const noise = allanDeviation(sums, 1);
  const least = Math.max(0.8 * noise, allanDeviation(sums, 4));
  const widths = WIDTHS.filter((width) => MIN_WINDOWS * width <= reference.length);
  const deviations = widths.map((width) => Math.max(least, allanDeviation(sums, width)));
  if (deviations.slice(0, 2).some((deviation) => !(deviation < WANDERING * noise))) return [];
  const windows = widths.map((width, at) => {
    const steps: number[] = [];
    for (let end = 3 * width; end < sums.length; end++) {
      const { recent, base } = meansAt(sums, end, width);
      steps.push(recent - base);
    }
    const highest = Math.max(...steps.map(Math.abs));
    const byNoise = Math.max(1.6 * highest, (CHANCE * deviations[at]) / Math.sqrt(width));
    const doubt = Math.max(1, deviations[at] / (1.2 * noise));
    // A trend may steepen.
    const limit = doubt * byNoise + Math.abs(mean(steps));
    return { width, limit: Math.max(floor, 0.3 * slack, limit) };
  });
  return windows.sort((a, b) => b.limit - a.limit);
}

/** A step that has been found. It is over once the latest rows lie clearly nearer to its base (Page, 1954). */
class Step {
  private rows: number;
  private returned = 0;
  size: number;
  private readonly side: number;

  constructor(
    private readonly base: number,
    level: number,
    width: number,
    private readonly limit: number,
  ) {
    this.rows = width;
    this.side = Math.sign(level - base);
    this.size = Math.abs(level - base);
  }

  lastsAt(value: number): boolean {
    const departure = this.side * (value - this.base);
    // One wild reading neither ends a step nor resizes it.
    const reach = 2 * this.size + 4 * this.limit;
    this.size += clamp(departure - this.size, -reach, reach) / Math.min(++this.rows, SETTLING_ROWS);
    const { size, limit } = this;
    this.returned = Math.max(0, this.returned + Math.max(-size, size / 2 - departure));
    return size > 0.6 * limit && this.returned < (4 * limit ** 2) / size + size / 4;
  }

  get excuse(): number {
    return this.rows > 64 ? Math.min(SETTLING * this.size, 3 * this.limit) : 0;
  }
}

/** After a short healthy reference: how far the latest rows have stepped from those before, and away from the reference. */
export function judgeSteps(track: Track, tolerance: Tolerance): Float64Array | undefined {
  const { values, steps, reference } = track;
  if (!reference.healthy || reference.end >= LONG_REFERENCE) return undefined;
  const quantile = quantilesOf(values, reference.end);
  const reach = quantile(0.99) - quantile(0.01);
  const centre = quantile(0.5);
  const normal = values.slice(0, reference.end).map((value) => clamp(value, centre - reach, centre + reach));
  const windows = fitWindows(normal, tolerance);
  if (!windows.length) return undefined;
  const home = mean(normal);
  const least = windows.at(-1)!.limit;
  const ratios = new Float64Array(values.length);
  // Of the `count` rows since the last long gap that lie outside steps.
  const sums = new Float64Array(values.length + 1);
  let count = 0;
  let excused = 0;
  let step: Step | undefined;
  for (let row = 0; row < values.length; row++) {
    if (step?.lastsAt(values[row])) {
      ratios[row] = Math.max(1.01, step.size / least);
      continue;
    }
    excused = Math.max(step?.excuse ?? 0, excused * (1 - 1 / SETTLING_ROWS));
    step = undefined;
    if (steps[row] - steps[row - 1] > BASE_ROWS) count = 0;
    const usual = count ? meansAt(sums, count, 0).base : centre;
    sums[count + 1] = sums[count] + clamp(values[row], usual - reach - least, usual + reach + least);
    count++;
    for (const { width, limit } of windows) {
      if (count < 3 * width) continue;
      const { recent, base } = meansAt(sums, count, width);
      const size = Math.min(Math.abs(recent - base), Math.sign(recent - base) * (recent - home));
      ratios[row] = Math.max(ratios[row], size / (limit + excused));
      if (ratios[row] <= 1 || row < reference.end) continue;
      step = new Step(base, recent, width, least);
      count -= width;
      break;
    }
  }
  return ratios;
}
