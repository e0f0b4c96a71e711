import { check, Unsupported } from '../errors.js';
import {
  abs,
  add,
  div,
  equal,
  failWhere,
  greater,
  less,
  lessOrEqual,
  matmul,
  maximum,
  mul,
  not,
  sqrt,
  square,
  sub,
  where,
} from '../tensor/arithmetic.js';
import { withOpenSigns } from '../tensor/choices.js';
import { isFloat } from '../tensor/dtype.js';
import { type Expr, positions } from '../tensor/expr.js';
import {
  chunks,
  concat,
  expand,
  gatherElements,
  lengthOf,
  narrow,
  padAxis,
  squeeze,
  take,
  transpose,
  unsqueeze,
} from '../tensor/layout.js';
import { cast, full } from '../tensor/promotion.js';
import { extremum, sorted, sum } from '../tensor/reductions.js';
import { range } from '../tensor/shape.js';
import { eye } from './creation.js';
import { triangle } from './joining.js';
import { op, type Operator } from './operator.js';

// ONNX has no decompositions, so reflections and rotations are unrolled, in float64.

const LARGEST_SYSTEM = 256;
/** Rotations take several sweeps, each with a round for every column. */
const LARGEST_ROTATED = 64;
const ORTHOGONAL = 1e-12;

export function wideMatrix(x: Expr, needsSquare = true, largest = LARGEST_SYSTEM): Expr {
  check(x.rank >= 2 && (!needsSquare || x.shape.at(-1) === x.shape.at(-2)), 'it needs a square matrix');
  if (!isFloat(x.dtype)) throw new Unsupported(`of ${x.dtype}`);
  if (Math.min(...x.shape.slice(-2)) > largest) throw new Unsupported(`with more than ${largest} columns`);
  return cast(x, 'float64');
}

const isWide = (a: Expr): boolean => lengthOf(a, -1) > lengthOf(a, -2);
const rowSums = (x: Expr): Expr => sum(x, [x.rank - 1], true);
const columnSums = (x: Expr): Expr => sum(x, [x.rank - 2], true);
const signOf = (x: Expr): Expr => where(less(x, 0), cast(-1, 'float64'), 1);
const nonZero = (x: Expr): Expr => where(equal(x, 0), 1, x);

const identities = (like: Expr, rows: number, columns: number): Expr =>
  expand(eye(rows, columns, 'float64'), [...like.shape.slice(0, -2), rows, columns]);

/** Householder's reflections, with LAPACK's signs. Q has `columns` columns, and R as many rows. */
function reflected(a: Expr, columns: number): Expr[] {
  const [height, width] = a.shape.slice(-2);
  const rows = positions([height, 1]);
  let rest = a;
  const reflections = range(Math.min(height - 1, width)).map((k) => {
    const column = narrow(rest, -1, k, 1);
    const head = narrow(column, -2, k, 1);
    const tail = where(greater(rows, k), column, 0);
    const below = columnSums(square(tail));
    const lead = add(head, mul(signOf(head), sqrt(add(square(head), below))));
    const normal = where(equal(rows, k), lead, tail);
    const scaled = mul(normal, where(equal(below, 0), 0, div(2, add(square(lead), below))));
    const reflect = (x: Expr): Expr => sub(x, mul(scaled, matmul(transpose(normal), x)));
    rest = reflect(rest);
    return reflect;
  });
  const q = reflections.reduceRight((x, reflect) => reflect(x), identities(a, height, columns));
  return [q, triangle(narrow(rest, -2, 0, columns), true, 0)];
}

/** Turns each row of the upper half against one of the lower, until their first `length` entries are orthogonal. */
function rotatePairs(rows: Expr, length: number): Expr {
  const [upper, lower] = chunks(rows, -2, 2);
  const measured = narrow(rows, -1, 0, length);
  const gap = chunks(rowSums(square(measured)), -2, 2).reduce((first, second) => sub(second, first));
  const overlap = rowSums(chunks(measured, -2, 2).reduce(mul));
  const twice = add(overlap, overlap);
  const tangent = div(twice, nonZero(add(gap, mul(signOf(gap), sqrt(add(square(gap), square(twice)))))));
  const secant = sqrt(add(square(tangent), 1));
  return concat(
    [div(sub(upper, mul(tangent, lower)), secant), div(add(lower, mul(tangent, upper)), secant)],
    -2,
  );
}

/** The next pairing of a round-robin tournament, which is back at the start once all have met. */
function nextPairs(rows: Expr): Expr {
  const half = lengthOf(rows, -2) / 2;
  if (half === 1) return rows;
  const order = [0, half, ...range(half - 2, 1), ...range(half - 1, half + 1), half - 1];
  return take(rows, -2, [order.length], (index) => order[index]);
}

/** One-sided Jacobi: the orthogonal matrix V for which the columns of A V are orthogonal. */
function rightVectors(a: Expr): Expr {
  const [height, width] = a.shape.slice(-2);
  const unit = div(a, nonZero(extremum(abs(a), true, [a.rank - 2, a.rank - 1], true)));
  const compact = height > width ? reflected(unit, width)[1] : unit;
  const even = width + (width % 2);
  let rows = concat([transpose(compact), identities(a, width, width)], -1);
  rows = padAxis(rows, -2, 0, even - width, cast(0, 'float64'));
  const sweeps = width <= 2 ? 2 : Math.ceil(3.2 * Math.log2(width)) + 1;
  for (let round = 0; round < sweeps * (even - 1); round++) rows = nextPairs(rotatePairs(rows, width));
  const [turned, vectors] = chunks(narrow(rows, -2, 0, width), -1, 2);
  const lengths = sqrt(rowSums(square(turned)));
  const overlaps = triangle(abs(matmul(turned, transpose(turned))), true, 1);
  failWhere(
    not(lessOrEqual(add(overlaps, mul(lengths, 0)), mul(maximum(lengths, transpose(lengths)), ORTHOGONAL))),
    'a matrix cannot be decomposed, as happens if it holds NaN or an infinity',
  );
  return transpose(vectors);
}

/** Orders a row of values, and the columns that belong to them. */
function ordered(row: Expr, vectors: Expr, descending: boolean): Expr[] {
  const [values, order] = sorted(row, -1, descending);
  return [squeeze(values, -2), gatherElements(vectors, -1, expand(order, vectors.shape))];
}

/** The singular values and the right vectors of a matrix that is not wide. */
function singularPairs(source: Expr): Expr[] {
  const a = wideMatrix(source, false, LARGEST_ROTATED);
  const vectors = rightVectors(a);
  return ordered(sqrt(columnSums(square(matmul(a, vectors)))), vectors, true);
}

export const singularValues = (a: Expr): Expr =>
  cast(singularPairs(isWide(a) ? transpose(a) : a)[0], a.dtype);

/** U, S and V. */
function svd(a: Expr, complete: boolean): Expr[] {
  if (isWide(a)) return svd(transpose(a), complete).reverse();
  const [height, width] = a.shape.slice(-2);
  const [values, v] = singularPairs(a);
  const columns = complete ? height : width;
  // Reflections give orthogonal vectors even for singular values of zero.
  const [q, r] = reflected(matmul(cast(a, 'float64'), v), columns);
  const u = mul(q, transpose(signOf(rowSums(mul(r, eye(columns, width, 'float64'))))));
  const [left, right] = withOpenSigns(padAxis(values, -1, 0, columns - width, cast(0, 'float64')), [u, v]);
  return [left, values, right].map((part) => cast(part, a.dtype));
}

function eigenpairs(source: Expr, half: string): Expr[] {
  const wide = wideMatrix(source, true, LARGEST_ROTATED);
  const given = half.toUpperCase() === 'U' ? transpose(wide) : wide;
  const a = add(triangle(given, false, 0), transpose(triangle(given, false, -1)));
  // With no negative eigenvalues left, the singular vectors are the eigenvectors.
  const shift = extremum(rowSums(abs(a)), true, [a.rank - 2], true);
  const vectors = rightVectors(add(a, mul(shift, eye(lengthOf(a, -1), lengthOf(a, -1), 'float64'))));
  return ordered(columnSums(mul(vectors, matmul(a, vectors))), vectors, false);
}

/** The share of the largest singular value up to which PyTorch takes one for zero. */
export const defaultCutoff = (a: Expr): number =>
  Math.max(...a.shape.slice(-2)) * (a.dtype === 'float32' ? 2 ** -23 : 2 ** -52);

const significant = (values: Expr, relative: number, absolute: number): Expr =>
  greater(values, maximum(mul(narrow(values, -1, 0, 1), relative), absolute));

/** The pseudo-inverse without the singular values up to a cutoff. */
export function truncatedInverse(a: Expr, relative: number, absolute: number): Expr {
  if (isWide(a)) return transpose(truncatedInverse(transpose(a), relative, absolute));
  const [values, v] = singularPairs(a);
  const [q, r] = reflected(matmul(cast(a, 'float64'), v), lengthOf(a, -1));
  const signed = transpose(rowSums(mul(r, eye(lengthOf(a, -1), lengthOf(a, -1), 'float64'))));
  const weights = where(unsqueeze(significant(values, relative, absolute), -2), div(1, signed), 0);
  return cast(matmul(mul(v, weights), transpose(q)), a.dtype);
}

function qr(a: Expr, complete: boolean): Expr[] {
  const columns = complete ? lengthOf(a, -2) : Math.min(...a.shape.slice(-2));
  return reflected(wideMatrix(a, false), columns).map((part) => cast(part, a.dtype));
}

export const DECOMPOSITIONS: Operator[] = [
  op('linalg_qr', 'Tensor A, str mode=reduced', (a, mode) => {
    const [q, r] = qr(a, mode === 'complete');
    return [mode === 'r' ? full([0], 0, a.dtype) : q, r];
  }),
  op('qr', 'Tensor self, bool some=true', (a, some) => qr(a, !some)),
  op('linalg_svd', 'Tensor A, bool full_matrices=true', (a, complete) => {
    const [u, values, v] = svd(a, complete);
    return [u, values, transpose(v)];
  }),
  op('svd', 'Tensor self, bool some=true', (a, some) => svd(a, !some)),
  op('linalg_svdvals', 'Tensor A', singularValues),
  op('linalg_eigh', 'Tensor self, str UPLO=L', (a, half) => {
    const [values, vectors] = eigenpairs(a, half);
    return [values, ...withOpenSigns(values, [vectors])].map((part) => cast(part, a.dtype));
  }),
  op('linalg_eigvalsh', 'Tensor self, str UPLO=L', (a, half) => cast(eigenpairs(a, half)[0], a.dtype)),
  op('linalg_matrix_rank', 'Tensor self', (a) =>
    sum(significant(singularValues(a), defaultCutoff(a), 0), [a.rank - 2]),
  ),
  op('linalg_cond', 'Tensor self', (a) => {
    const values = singularValues(a);
    return squeeze(div(narrow(values, -1, 0, 1), narrow(values, -1, lengthOf(values, -1) - 1, 1)), -1);
  }),
];
