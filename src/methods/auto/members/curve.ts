// Wear speeds up, and warming up slows down. A straight trend falls short of the one and overshoots the other.
import { dot } from '../../../numeric/linear-algebra.js';
import { mean } from '../../../numeric/statistics.js';
import { prefixSums } from '../../../signal/mean-cycle.js';
import { endOfOrigin, type Member } from '../member.js';

/** A stretch is fitted by the means of so many blocks. */
const BLOCKS = 12;
/** The logarithms of how many times the slope may grow over a stretch. */
const BENDS = Array.from({ length: 81 }, (_, at) => (at - 40) / 8);
const STRAIGHT = BENDS.indexOf(0);
/** A clear curve leaves at most these shares of the squares that a mean, a straight line and two straight lines leave. */
const MOST_MISFIT = { ofMean: 0.01, ofLine: 0.3, ofKnee: 1.5 };

/** How far a curve rises from the end of its stretch, at a time in stretches since then. */
const riseOf = (bend: number, time: number): number => (bend ? Math.expm1(bend * time) / bend : time);

/** A function of the time at the blocks' middles, less its mean and scaled to a length of 1. */
function shapeOf(valueAt: (time: number, block: number) => number): { unit: Float64Array; length: number } {
  const values = new Float64Array(BLOCKS).map((_, block) => valueAt((block + 0.5) / BLOCKS - 1, block));
  const level = mean(values);
  const centred = values.map((value) => value - level);
  const length = Math.sqrt(dot(centred, centred));
  return { unit: centred.map((value) => value / length), length };
}

const CURVES = BENDS.map((bend) => shapeOf((time) => riseOf(bend, time)));
/** What a knee at each half block adds to a straight line. */
const KNEES = Array.from({ length: 2 * BLOCKS - 5 }, (_, at) => {
  const { unit } = shapeOf((time) => Math.max(0, time + (at + 3) / 2 / BLOCKS));
  const line = CURVES[STRAIGHT].unit;
  return shapeOf((_, block) => unit[block] - dot(unit, line) * line[block]).unit;
});

class CurveFit {
  private readonly total: number;
  /** For each bend. */
  private readonly misfits: number[];
  private readonly slopes: number[];
  private readonly means: Float64Array;

  constructor(
    private readonly sums: Float64Array,
    private readonly end: number,
    private readonly width: number,
  ) {
    const edge = (block: number): number => sums[end - (BLOCKS - block) * width];
    this.means = new Float64Array(BLOCKS).map((_, block) => (edge(block + 1) - edge(block)) / width);
    const level = mean(this.means);
    const centred = this.means.map((value) => value - level);
    this.total = dot(centred, centred) + 1e-18;
    this.slopes = CURVES.map(({ unit, length }) => dot(unit, centred) / length);
    this.misfits = CURVES.map(({ length }, at) =>
      Math.max(1e-9 * this.total, this.total - (length * this.slopes[at]) ** 2),
    );
  }

  /** Whether a curve fits best, and the `latest` rows have not fallen behind it, as after a repair. */
  isClear(latest: number): boolean {
    const { sums, end, misfits, total } = this;
    const least = Math.min(...misfits);
    if (least >= Math.min(MOST_MISFIT.ofMean * total, MOST_MISFIT.ofLine * misfits[STRAIGHT])) return false;
    const ofKnee = misfits[STRAIGHT] - Math.max(...KNEES.map((knee) => dot(knee, this.means) ** 2));
    const ahead = (sums[end] - sums[end - latest]) / latest - this.forecaster()(-(latest + 1) / 2);
    const noise = Math.sqrt((least * this.width) / (BLOCKS - 3) / latest);
    return least < MOST_MISFIT.ofKnee * ofKnee && ahead * Math.sign(this.slopes[STRAIGHT]) > -2 * noise;
  }

  /** The curves, each as likely as its fit makes it, through the mean of the last block. */
  forecaster(): (step: number) => number {
    const least = Math.min(...this.misfits);
    const curves = BENDS.map((bend, at) => ({
      bend,
      slope: this.slopes[at],
      chance: (least / this.misfits[at]) ** (BLOCKS / 3) * Math.exp(-Math.abs(bend) / 2),
    })).filter(({ chance }) => chance > 0.005);
    const total = curves.reduce((sum, { chance }) => sum + chance, 0);
    return (step) => {
      const time = (step + 0.5) / (BLOCKS * this.width);
      let rise = 0;
      for (const { bend, slope, chance } of curves) {
        // No law is trusted for longer than it was seen, so the curve then goes straight on.
        const bent = bend > 0 ? Math.min(time, 1) : time;
        const ahead = riseOf(bend, bent) + (time - bent) * Math.exp(bend * bent);
        rise += chance * slope * (ahead - riseOf(bend, -0.5 / BLOCKS));
      }
      return this.means[BLOCKS - 1] + rise / total;
    };
  }
}

/** At most so many rows, in whole cycles of the longest period that fits. */
function wholeCycles(rows: number, periods: number[]): number {
  const period = periods.findLast((period) => period <= rows) ?? 1;
  return period * Math.floor(rows / period);
}

/** The lengths of the latest stretches over which the slope has clearly grown or shrunk by a steady factor. */
export function bentStretches(values: Float64Array, periods: number[]): number[] {
  const sums = prefixSums(values);
  return [1, 0.5, 0.25, 0.125]
    .map((share) => share * values.length)
    .filter((rows) => {
      const width = wholeCycles(rows / BLOCKS, periods);
      const latest = Math.max(
        periods.findLast((period) => period <= width) ?? 1,
        wholeCycles(width / 8, periods),
      );
      return width >= 2 && new CurveFit(sums, values.length, width).isClear(latest);
    });
}

/** An exponential curve through the last `rows` rows. */
export const curve =
  (rows: number, periods: number[]): Member =>
  ({ values }) => {
    const sums = prefixSums(values);
    return (queries, out) => {
      for (let query = 0; query < out.length;) {
        const origin = queries.origins[query];
        const width = wholeCycles(Math.min(rows, origin) / BLOCKS, periods);
        const at = width ? new CurveFit(sums, origin, width).forecaster() : () => values[origin - 1];
        for (const end = endOfOrigin(queries, query); query < end; query++)
          out[query] = at(queries.steps[query]);
      }
    };
  };
