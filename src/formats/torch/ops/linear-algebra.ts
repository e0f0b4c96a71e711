import {
  abs,
  add,
  div,
  equal,
  failWhere,
  greater,
  greaterOrEqual,
  less,
  log,
  matmul,
  mul,
  neg,
  not,
  sqrt,
  square,
  sub,
  where,
} from '../tensor/arithmetic.js';
import { Opaque } from '../evaluate/values.js';
import { type Expr, positions } from '../tensor/expr.js';
import { sign } from '../tensor/functions.js';
import { concat, expand, gatherElements, narrow, squeeze, transpose, unsqueeze } from '../tensor/layout.js';
import { cast, full, layerOperands } from '../tensor/promotion.js';
import { argExtremum, extremum, prod, sum } from '../tensor/reductions.js';
import { broadcastShape, range, sameDims } from '../tensor/shape.js';
import { eye } from './creation.js';
import { defaultCutoff, truncatedInverse, wideMatrix } from './decompositions.js';
import { triangle } from './joining.js';
import { op, type Operator } from './operator.js';

// ONNX has no solvers, so the elimination is unrolled, in float64, with one round for each column.

/** Up to here `pinv` drops small singular values as PyTorch does. Beyond, that takes too long a graph. */
const LARGEST_INVERTED_BY_SVD = 16;

const entry = (x: Expr, index: number): Expr => narrow(narrow(x, -1, index, 1), -2, index, 1);

/** Gauss-Jordan elimination with row swaps. The pivots carry the swaps' signs, so their product is the determinant. */
function eliminate(a: Expr, b: Expr): { solution: Expr; pivots: Expr } {
  const order = a.shape[a.rank - 1];
  const batch = broadcastShape(a.shape.slice(0, -2), b.shape.slice(0, -2));
  let matrix = concat(
    [a, b].map((x) => expand(x, [...batch, ...x.shape.slice(-2)])),
    -1,
  );
  const rows = positions([order, 1]);
  const pivots: Expr[] = [];
  for (let k = 0; k < order; k++) {
    const best = argExtremum(where(less(rows, k), -1, abs(narrow(matrix, -1, 0, 1))), true, matrix.rank - 2);
    const swapped = where(equal(rows, k), best, where(equal(rows, best), k, rows));
    matrix = gatherElements(matrix, -2, expand(swapped, matrix.shape));
    const column = narrow(matrix, -1, 0, 1);
    const rest = narrow(matrix, -1, 1, matrix.shape[matrix.rank - 1] - 1);
    const pivot = narrow(column, -2, k, 1);
    const row = div(narrow(rest, -2, k, 1), where(equal(pivot, 0), 1, pivot));
    pivots.push(where(equal(best, k), pivot, neg(pivot)));
    matrix = where(equal(rows, k), row, sub(rest, mul(column, row)));
  }
  return { solution: matrix, pivots: squeeze(concat(pivots, -1), -2) };
}

function solve(a: Expr, b: Expr): Expr {
  const { solution, pivots } = eliminate(wideMatrix(a), cast(b, 'float64'));
  failWhere(equal(pivots, 0), 'a matrix is singular');
  return cast(solution, a.dtype);
}

const inverse = (a: Expr): Expr => solve(a, eye(a.shape.at(-1) ?? 0, a.shape.at(-1) ?? 0));

function pivotsOf(a: Expr): Expr {
  const wide = wideMatrix(a);
  return eliminate(wide, narrow(wide, -1, 0, 1)).pivots;
}

function signedLogDeterminant(a: Expr): Expr[] {
  const pivots = pivotsOf(a);
  return [prod(sign(pivots), [a.rank - 2]), sum(log(abs(pivots)), [a.rank - 2])].map((part) =>
    cast(part, a.dtype),
  );
}

/** Calls a solver for matrices with a right side that may be vectors. */
function withVectors(left: Expr, right: Expr, solver: (a: Expr, b: Expr) => Expr): Expr {
  const [a, b] = layerOperands(left, right);
  const vectors = b.rank === 1 || sameDims(b.shape, a.shape.slice(0, -1));
  return vectors ? squeeze(solver(a, unsqueeze(b, -1)), -1) : solver(a, b);
}

const solveSide = (a: Expr, b: Expr, left: boolean): Expr =>
  left ? withVectors(a, b, solve) : transpose(solve(transpose(a), transpose(b)));

function cholesky(a: Expr, upper: boolean): Expr {
  let rest = upper ? transpose(wideMatrix(a)) : wideMatrix(a);
  const order = a.shape[a.rank - 1];
  const columns = range(order).map((k) => {
    failWhere(not(greater(entry(rest, k), 0)), 'a matrix is not positive definite');
    const column = where(
      less(positions([order, 1]), k),
      0,
      div(narrow(rest, -1, k, 1), sqrt(entry(rest, k))),
    );
    rest = sub(rest, mul(column, transpose(column)));
    return column;
  });
  const lower = cast(concat(columns, -1), a.dtype);
  return upper ? transpose(lower) : lower;
}

/** Greville's method, which adds one column at a time and copes with dependent ones. */
function inverseByColumns(source: Expr, tolerance: number): Expr {
  const a = wideMatrix(source, false);
  const [height, width] = a.shape.slice(-2);
  if (width > height) return transpose(inverseByColumns(transpose(source), tolerance));
  const squaredLength = (x: Expr): Expr => sum(square(x), [a.rank - 2], true);
  const negligible = mul(extremum(squaredLength(a), true, [a.rank - 1], true), tolerance ** 2);
  let result = full([...a.shape.slice(0, -2), 0, height], 0, 'float64');
  for (let k = 0; k < width; k++) {
    const earlier = narrow(a, -1, 0, k);
    const column = narrow(a, -1, k, 1);
    let weights = matmul(result, column);
    // A second projection removes what rounding left of the earlier columns.
    weights = add(weights, matmul(result, sub(column, matmul(earlier, weights))));
    const novel = sub(column, matmul(earlier, weights));
    const dependent = div(matmul(transpose(weights), result), add(squaredLength(weights), 1));
    const row = where(
      greaterOrEqual(negligible, squaredLength(novel)),
      dependent,
      div(transpose(novel), squaredLength(novel)),
    );
    result = concat([sub(result, matmul(weights, row)), row], -2);
  }
  return cast(result, source.dtype);
}

function pseudoInverse(a: Expr, relative?: number, absolute = 0): Expr {
  const usual = defaultCutoff(a);
  const cutoff = relative ?? (absolute > 0 ? 0 : usual);
  const large = Math.min(...a.shape.slice(-2)) > LARGEST_INVERTED_BY_SVD;
  return large && absolute === 0 && cutoff <= usual
    ? inverseByColumns(a, cutoff)
    : truncatedInverse(a, cutoff, absolute);
}

/** The `_ex` forms also give an error code, which is zero here, since a failure fails the query. */
const withoutError = (result: Expr): Expr[] => [result, full(result.shape.slice(0, -2), 0, 'int32')];

function matrixPower(a: Expr, exponent: number): Expr {
  if (exponent < 0) return matrixPower(inverse(a), -exponent);
  if (exponent <= 1)
    return exponent === 1 ? a : expand(eye(a.shape.at(-1) ?? 0, a.shape.at(-1) ?? 0, a.dtype), a.shape);
  const half = matrixPower(matmul(a, a), Math.floor(exponent / 2));
  return exponent % 2 === 0 ? half : matmul(half, a);
}

/** Taylor's series of a matrix that is scaled down, and then squared back. */
function matrixExponential(a: Expr): Expr {
  const halvings = 16;
  const small = div(wideMatrix(a), 2 ** halvings);
  // The identity is left out until the end, where it would swamp the small terms.
  let excess = range(8, 2).reduceRight((rest, k) => add(small, div(matmul(small, rest), k)), small);
  for (let round = 0; round < halvings; round++) excess = add(mul(excess, 2), matmul(excess, excess));
  return cast(add(excess, matrixPower(small, 0)), a.dtype);
}

function triangular(a: Expr, upper: boolean, unit: boolean): Expr {
  const part = triangle(a, upper, unit ? (upper ? 1 : -1) : 0);
  return unit ? add(part, matrixPower(a, 0)) : part;
}

function solveFactored(b: Expr, factor: Expr, upper: boolean): Expr {
  const lower = triangle(upper ? transpose(factor) : factor, false, 0);
  return solve(transpose(lower), solve(lower, b));
}

export const LINEAR_ALGEBRA: Operator[] = [
  op('linalg_inv inverse', 'Tensor A', inverse),
  op('linalg_solve', 'Tensor A, Tensor B, bool left=true', solveSide),
  op(
    'linalg_solve_triangular',
    'Tensor self, Tensor B, bool upper, bool left=true, bool unitriangular=false',
    (a, b, upper, left, unit) => solveSide(triangular(a, upper, unit), b, left),
  ),
  op('linalg_det det', 'Tensor A', (a) => cast(prod(pivotsOf(a), [a.rank - 2]), a.dtype)),
  op('linalg_slogdet slogdet', 'Tensor A', signedLogDeterminant),
  op('logdet', 'Tensor self', (a) => {
    const [signs, magnitude] = signedLogDeterminant(a);
    return where(less(signs, 0), NaN, magnitude);
  }),
  op('linalg_cholesky cholesky', 'Tensor self, bool upper=false', cholesky),
  op('cholesky_solve', 'Tensor self, Tensor input2, bool upper=false', solveFactored),
  op('cholesky_inverse', 'Tensor self, bool upper=false', (factor, upper) =>
    solveFactored(matrixPower(factor, 0), factor, upper),
  ),
  op('linalg_cholesky_ex', 'Tensor self, bool upper=false, bool check_errors=false', (a, upper) =>
    withoutError(cholesky(a, upper)),
  ),
  op('linalg_inv_ex', 'Tensor A, bool check_errors=false', (a) => withoutError(inverse(a))),
  op('pinverse', 'Tensor self, float rcond=1e-15', pseudoInverse),
  op('linalg_pinv', 'Tensor self, float rcond', pseudoInverse),
  op('linalg_pinv', 'Tensor self, float? atol, float? rtol', (a, absolute, relative) =>
    pseudoInverse(a, relative, absolute),
  ),
  op('linalg_lstsq', 'Tensor self, Tensor b, float? rcond, str? driver', (a, b, cutoff, driver = 'gelsy') => {
    const solution = withVectors(a, b, (matrix, right) =>
      matmul(pseudoInverse(matrix, driver === 'gels' ? 0 : cutoff), right),
    );
    const extra =
      driver === 'gelsy' ? full([0], 0, a.dtype) : new Opaque(`more than the solution of ${driver}`);
    return [solution, extra, new Opaque('the rank from lstsq'), extra];
  }),
  op('linalg_matrix_power matrix_power', 'Tensor self, int n', matrixPower),
  op('linalg_matrix_exp matrix_exp', 'Tensor self', matrixExponential),
  op(
    'triangular_solve',
    'Tensor self, Tensor A, bool upper=true, bool transpose=false, bool unitriangular=false',
    (b, a, upper, turned, unit) => {
      const matrix = triangular(a, upper, unit);
      return [solve(turned ? transpose(matrix) : matrix, b), a];
    },
  ),
];
