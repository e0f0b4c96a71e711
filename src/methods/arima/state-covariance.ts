import { covariancesOf, type Process } from './model.js';
import { impulseResponse, invertPolynomial, lagsOf } from './polynomial.js';

/**
 * The covariance of a state that holds the forecasts of `size` rows, as a lower triangle.
 * One more row and column hold the forecast that the recursion `ar` adds at the next step.
 */
export class StateCovariance {
  private readonly entries: Float64Array;
  private readonly first: Float64Array;
  private readonly lags: number[];

  constructor(
    private readonly size: number,
    private readonly ar: Float64Array,
  ) {
    this.entries = new Float64Array((size + 1) ** 2);
    this.first = new Float64Array(size + 1);
    this.lags = lagsOf(ar);
  }

  /** Starts from what is unknown just after the rows that differencing uses up. False unless stationary. */
  start(process: Process): boolean {
    const { size, entries } = this;
    const width = size + 1;
    const covariances = covariancesOf(process, size);
    if (!covariances) return false;
    const response = impulseResponse(process.ma, process.ar, size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        const entry =
          j === 0 ? covariances[i] : entries[(i - 1) * width + j - 1] - response[i - 1] * response[j - 1];
        entries[i * width + j] = entries[j * width + i] = entry;
      }
    }
    for (let side = 0; side < 2; side++) {
      for (let i = 0; i < size; i++)
        invertPolynomial(process.differencing, entries.subarray(i * width, i * width + size));
      for (let i = 0; i < size; i++) {
        for (let j = 0; j < i; j++) {
          [entries[i * width + j], entries[j * width + i]] = [entries[j * width + i], entries[i * width + j]];
        }
      }
    }
    return true;
  }

  /** Adds `weight` · vector · vectorᵀ. */
  add(vector: Float64Array, weight: number): void {
    for (let i = 0; i < vector.length; i++) {
      for (let j = 0; j <= i; j++) this.entries[i * (this.size + 1) + j] += weight * vector[i] * vector[j];
    }
  }

  /** Fills the extra row, and returns the covariances with the current row, valid until the next call. */
  extend(): Float64Array {
    const { size, entries, first, lags, ar } = this;
    const width = size + 1;
    for (let j = 0; j <= size; j++) {
      let sum = 0;
      for (let k = 0; k < lags.length; k++) {
        const i = size - lags[k];
        sum -= ar[lags[k]] * entries[i > j ? i * width + j : j * width + i];
      }
      entries[size * width + j] = sum;
      first[j] = entries[j * width];
    }
    return first;
  }

  /** After `extend`: learns the current row with `precision`, 0 if missing, moves on and takes a shock. */
  advance(precision: number, shock: Float64Array): void {
    const { size, entries, first } = this;
    const width = size + 1;
    for (let i = 0; i < size; i++) {
      const learnt = precision * first[i + 1];
      const added = shock[i];
      const start = i * width;
      for (let j = 0; j <= i; j++) {
        entries[start + j] = entries[start + width + j + 1] - learnt * first[j + 1] + added * shock[j];
      }
    }
  }
}
