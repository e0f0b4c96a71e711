import { AinodeError } from '../../base/errors.js';
import { countObserved, interpolateMissing } from '../../signal/values.js';
import { completeFilter, difference } from './complete-filter.js';
import { estimate, type Starts } from './estimate.js';
import { kalmanPass } from './kalman-filter.js';
import {
  differencingOf,
  processOf,
  type Coefficients,
  type Filter,
  type Process,
  type Structure,
} from './model.js';
import { countTerms, isInvertible, type ArimaOptions } from './options.js';
import { impulseResponse, multiply } from './polynomial.js';
import { startingPoints } from './starts.js';

// Work is counted in steps of a filter's inner loop, of a nanosecond or two each.
/** A gradient above this is refused. */
const MOST_WORK_PER_GRADIENT = 1e9;
/** The rough climbs of a search share about this much, and the exact one gets as much again. */
const WORK_PER_SEARCH = 1.5e9;
/** One pass of the Kalman filter above this gives way to an approximation. */
const MOST_WORK_PER_PASS = 1e9;
const FEWEST_KALMAN_GRADIENTS = 20;

/** One standardized series and one structure: chooses the filter and the search that their size allows. */
export class Problem {
  /** The most exact filter that is affordable for one pass. */
  readonly filter: Filter;
  private readonly differencing: Float64Array;
  private readonly filled: Float64Array;
  private readonly complete: Filter;
  private readonly completeWork: number;
  private readonly kalmanWorkPerRow: number;

  constructor(
    private readonly series: Float64Array,
    private readonly structure: Structure,
    name: string,
  ) {
    const [p, , q] = structure.order;
    const [seasonalP, , seasonalQ, period] = structure.seasonalOrder;
    const arDegree = p + seasonalP * period;
    const maDegree = q + seasonalQ * period;
    const gaps = countObserved(series) < series.length;
    this.differencing = differencingOf(structure);
    this.filled = gaps ? interpolateMissing(series) : series;
    this.complete = completeFilter(this.filled, structure.withIntercept);
    this.completeWork = series.length * (Math.max(arDegree, maDegree) + p + 1) + arDegree ** 2;
    this.kalmanWorkPerRow = (Math.max(this.differencing.length + arDegree, maDegree) + 6) ** 2 / 2;
    const affordable = series.length * this.kalmanWorkPerRow <= MOST_WORK_PER_PASS;
    this.filter =
      structure.measurementError || (gaps && affordable)
        ? (process) => kalmanPass(series, this.filled, structure.withIntercept, process)
        : this.complete;
    const work = structure.measurementError ? series.length * this.kalmanWorkPerRow : this.completeWork;
    if (work * (countTerms(structure) + 1) > MOST_WORK_PER_GRADIENT) {
      throw new AinodeError(
        'limit_exceeded',
        `${name} on ${series.length} rows would take too long. Select fewer rows, lower the orders or the period, or use stl_forecaster.`,
      );
    }
  }

  processOf(coefficients: Coefficients): Process {
    return processOf(this.structure, this.differencing, coefficients);
  }

  /** Searches on the filled series, which is quick, and then from there with the gaps and measurement error. */
  solve({ start, maxIterations = Infinity }: ArimaOptions): Coefficients {
    const { structure } = this;
    const rawMa = start !== undefined && !(isInvertible(start.ma) && isInvertible(start.seasonalMa));
    const gradientsFor = (work: number): number => WORK_PER_SEARCH / (work * (countTerms(structure) + 1));
    const search = (filter: Filter, searched: Structure, starts: Starts, work: number): Coefficients =>
      estimate(filter, searched, starts, { gradients: gradientsFor(work), maxIterations, rawMa });
    const starts: Starts = start
      ? [start]
      : startingPoints(difference(this.filled, this.differencing, structure.withIntercept).values, structure);
    const noiseless = structure.measurementError ? { ...structure, measurementError: false } : structure;
    const rough = search(this.complete, noiseless, starts, this.completeWork);
    const kalmanWork = this.series.length * this.kalmanWorkPerRow;
    if (structure.measurementError) {
      const noisy: Starts = start ? [start] : [{ ...rough, noise: 0.1 }, { ...rough, noise: 2 }, rough];
      return search(this.filter, structure, noisy, kalmanWork);
    }
    if (this.filter === this.complete || gradientsFor(kalmanWork) < FEWEST_KALMAN_GRADIENTS) return rough;
    return search(this.filter, structure, [rough, ...starts.slice(1, 2)], kalmanWork);
  }

  /** In units of the shocks' variance. For a very long lag, they leave out the doubt about the last state. */
  forecastVariances(process: Process, steps: number): Float64Array {
    const { series, filled, structure } = this;
    const affordable = (series.length + steps) * this.kalmanWorkPerRow <= MOST_WORK_PER_PASS;
    const exact = affordable ? kalmanPass(series, filled, structure.withIntercept, process) : undefined;
    if (exact) return exact.variances(steps);
    let sum = process.noise;
    return impulseResponse(process.ma, multiply(process.ar, process.differencing), steps).map(
      (weight) => (sum += weight * weight),
    );
  }
}
