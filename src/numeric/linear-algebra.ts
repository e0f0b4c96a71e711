// Matrices are flat and row-major.

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function addScaled(target: Float64Array, factor: number, source: Float64Array): void {
  for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
}

/** The lower triangle L with L·Lᵀ = `matrix`, or undefined unless that is positive definite. */
export function cholesky(matrix: Float64Array, size: number): Float64Array | undefined {
  const lower = new Float64Array(size * size);
  for (let row = 0; row < size; row++) {
    const pivot = factorRow(matrix, lower, size, row);
    if (!(pivot > 0)) return undefined;
    lower[row * size + row] = Math.sqrt(pivot);
  }
  return lower;
}

/** Fills a row of `lower` left of the diagonal, and returns the square of its diagonal entry. */
function factorRow(matrix: Float64Array, lower: Float64Array, size: number, row: number): number {
  const start = row * size;
  let pivot = matrix[start + row];
  for (let column = 0; column < row; column++) {
    const other = column * size;
    let sum = matrix[start + column];
    for (let k = 0; k < column; k++) sum -= lower[start + k] * lower[other + k];
    const entry = sum / lower[other + column];
    lower[start + column] = entry;
    pivot -= entry * entry;
  }
  return pivot;
}

/** Turns the right side of L·Lᵀ·x = right into x. */
function substitute(lower: Float64Array, x: Float64Array): Float64Array {
  const size = x.length;
  for (let row = 0; row < size; row++) {
    let sum = x[row];
    for (let k = 0; k < row; k++) sum -= lower[row * size + k] * x[k];
    x[row] = sum / lower[row * size + row];
  }
  for (let row = size - 1; row >= 0; row--) {
    const value = (x[row] /= lower[row * size + row]);
    for (let k = 0; k < row; k++) x[k] -= lower[row * size + k] * value;
  }
  return x;
}

/** Solves L·Lᵀ·x = `right`. */
export const solveCholesky = (lower: Float64Array, right: Float64Array): Float64Array =>
  substitute(lower, right.slice());

/**
 * Solves XᵀX·b = Xᵀy, given the lower triangle of `gram` = XᵀX and `moments` = Xᵀy.
 * A column of X that the earlier ones explain gets the coefficient 0.
 */
export function solveNormalEquations(gram: Float64Array, moments: Float64Array): Float64Array {
  const solution = moments.slice();
  solveNormalEquationsInPlace(gram.slice(), solution);
  return solution;
}

/** Leaves the solution in `moments`, and spoils `gram`. For many small systems, where allocating takes the time. */
export function solveNormalEquationsInPlace(gram: Float64Array, moments: Float64Array): void {
  const size = moments.length;
  for (let row = 0; row < size; row++) {
    const pivot = factorRow(gram, gram, size, row);
    gram[row * size + row] = pivot > 1e-12 * gram[row * size + row] ? Math.sqrt(pivot) : Infinity;
  }
  substitute(gram, moments);
}

/** A view of one row of a row-major matrix. */
export const rowOf = <T extends Float32Array | Float64Array>(matrix: T, row: number, length: number): T =>
  matrix.subarray(row * length, (row + 1) * length) as T;
