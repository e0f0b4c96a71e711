import { check } from '../errors.js';
import { add, conjugate, matmul, mul, sub } from '../tensor/arithmetic.js';
import { type Expr, node } from '../tensor/expr.js';
import { flatten, lengthOf, permute, reshape, transpose, unsqueeze } from '../tensor/layout.js';
import { exprOf, layerOperands, type Operand } from '../tensor/promotion.js';
import { sum } from '../tensor/reductions.js';
import { axisOf, range, repeated, sameDims, show, sizeOf } from '../tensor/shape.js';
import { isFloat } from '../tensor/dtype.js';
import { roll } from './joining.js';
import { scaled } from './math.js';
import { op, type Operator } from './operator.js';

export function product(left: Expr, right: Expr): Expr {
  const [a, b] = layerOperands(left, right);
  return matmul(a, b);
}

export function linear(input: Expr, weight: Expr, bias?: Expr): Expr {
  const [x, w, b] = layerOperands(input, weight, ...(bias ? [bias] : []));
  check(
    x.rank > 0 && x.shape.at(-1) === w.shape.at(-1),
    () => `an input of ${show(x.shape)} does not fit weights of ${show(w.shape)}`,
  );
  const [outputs, inputs] = w.shape;
  if (
    w.rank === 2 &&
    x.size > 0 &&
    [x, w, b ?? x].every(({ dtype }) => isFloat(dtype)) &&
    (!b || sameDims(b.shape, [outputs]))
  ) {
    const rows = reshape(x, [-1, inputs]);
    const result = node(
      'Gemm',
      b ? [rows, w, b] : [rows, w],
      { dtype: x.dtype, shape: [rows.shape[0], outputs] },
      { transB: 1 },
    );
    return reshape(result, x.shape.with(-1, outputs));
  }
  const result = matmul(x, w.rank === 2 ? transpose(w) : w);
  return b ? add(result, b) : result;
}

const outer = (a: Expr, b: Expr): Expr => mul(unsqueeze(a, 1), b);

/** With a `beta` of zero the first operand is ignored, even if it holds NaN. */
function addScaled(names: string, multiply: (a: Expr, b: Expr) => Expr): Operator {
  return op(
    names,
    'Tensor self, Tensor a, Tensor b, Operand beta=1, Operand alpha=1',
    (x, a, b, beta, alpha) => {
      const term: Operand = scaled(multiply(a, b), alpha);
      return Number(exprOf(beta).data?.[0]) === 0 ? exprOf(term) : add(scaled(x, beta), term);
    },
  );
}

function tensordot(a: Expr, b: Expr, dimsA: number[], dimsB: number[]): Expr {
  const [[freeA, summedA], [freeB, summedB]] = (
    [
      [a, dimsA],
      [b, dimsB],
    ] as const
  ).map(([x, dims]) => {
    const summed = dims.map((dim) => axisOf(dim, x.rank));
    return [range(x.rank).filter((axis) => !summed.includes(axis)), summed];
  });
  const shapeA = freeA.map((axis) => a.shape[axis]);
  const shapeB = freeB.map((axis) => b.shape[axis]);
  const left = reshape(permute(a, [...freeA, ...summedA]), [sizeOf(shapeA), -1]);
  return reshape(product(left, reshape(permute(b, [...summedB, ...freeB]), [-1, sizeOf(shapeB)])), [
    ...shapeA,
    ...shapeB,
  ]);
}

function bilinear(a: Expr, b: Expr, weight: Expr, bias: Expr | undefined): Expr {
  const result = sum(mul(tensordot(a, weight, [-1], [1]), unsqueeze(b, -2)), [a.rank]);
  return bias ? add(result, bias) : result;
}

function kronecker(a: Expr, b: Expr): Expr {
  const rank = Math.max(a.rank, b.rank);
  const [left, right] = [a, b].map((x) => [...repeated(1, rank - x.rank), ...x.shape]);
  const blocks = mul(
    reshape(
      a,
      left.flatMap((length) => [length, 1]),
    ),
    reshape(
      b,
      right.flatMap((length) => [1, length]),
    ),
  );
  return reshape(
    blocks,
    left.map((length, axis) => length * right[axis]),
  );
}

function cross(a: Expr, b: Expr, dim: number): Expr {
  check(lengthOf(a, dim) === 3, 'a cross product needs vectors of length 3');
  return sub(mul(roll(a, dim, -1), roll(b, dim, 1)), mul(roll(a, dim, 1), roll(b, dim, -1)));
}

export const PRODUCTS: Operator[] = [
  op('linear', 'Tensor input, Tensor weight, Tensor? bias', linear),
  op('bilinear', 'Tensor input1, Tensor input2, Tensor weight, Tensor? bias', bilinear),
  op('matmul linalg_matmul mm bmm mv dot', 'Tensor self, Tensor other', product),
  op('vdot', 'Tensor self, Tensor other', (a, b) => product(conjugate(a), b)),
  op('inner', 'Tensor self, Tensor other', (a, b) =>
    a.rank === 0 || b.rank === 0 ? mul(a, b) : tensordot(a, b, [-1], [-1]),
  ),
  op('outer ger', 'Tensor self, Tensor vec2', (a, b) => outer(flatten(a), flatten(b))),
  op('linalg_vecdot', 'Tensor x, Tensor y, int dim=-1', (a, b, dim) => {
    const terms = mul(conjugate(a), b);
    return sum(terms, [axisOf(dim, terms.rank)]);
  }),
  op('linalg_multi_dot chain_matmul', 'Tensors tensors', (all) => {
    check(all.length > 0, 'there are no matrices');
    return all.reduce(product);
  }),
  addScaled('addmm addmv baddbmm', product),
  addScaled('addbmm', (a, b) => sum(product(a, b), [0])),
  addScaled('addr', outer),
  op('tensordot', 'Tensor self, Tensor other, ints dims_self, ints dims_other', tensordot),
  op('kron', 'Tensor self, Tensor other', kronecker),
  op('cross', 'Tensor self, Tensor other, int? dim', (a, b, dim) => cross(a, b, dim ?? a.shape.indexOf(3))),
  op('linalg_cross', 'Tensor self, Tensor other, int dim=-1', cross),
];
