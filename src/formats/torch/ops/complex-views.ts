import { check } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { conjugate } from '../tensor/arithmetic.js';
import { isComplex } from '../tensor/dtype.js';
import { complexOf, type Expr, partsOf } from '../tensor/expr.js';
import { select, stack } from '../tensor/layout.js';
import { op, type Operator } from './operator.js';
import { transposed } from './views.js';

function complexPart(x: TensorRef, index: 0 | 1): TensorRef {
  check(isComplex(x.value.dtype), 'the tensor is not complex');
  return x.view({
    strides: x.strides.map((stride) => 2 * stride),
    apply: (base) => partsOf(base)[index],
    restore: (base, part) =>
      index === 0 ? complexOf(part, partsOf(base)[1]) : complexOf(partsOf(base)[0], part),
  });
}

function pairsToComplex(x: Expr): Expr {
  check(x.shape.at(-1) === 2, 'the last dimension must have length 2');
  return complexOf(select(x, -1, 0), select(x, -1, 1));
}

function complexToPairs(x: Expr): Expr {
  check(isComplex(x.dtype), 'the tensor is not complex');
  return stack(partsOf(x), -1);
}

const conjugated = (x: TensorRef): TensorRef =>
  x.view({ strides: x.strides, apply: conjugate, restore: (_, part) => conjugate(part) });

export const COMPLEX_VIEWS: Operator[] = [
  op('mH adjoint matrix_H', 'Ref self', (x) => conjugated(transposed(x, -2, -1))),
  op('real', 'Ref self', (x) => (isComplex(x.value.dtype) ? complexPart(x, 0) : x)),
  op('imag', 'Ref self', (x) => complexPart(x, 1)),
  op('conj _conj', 'Ref self', conjugated),
  op('view_as_real', 'Ref self', (x) =>
    x.view({
      strides: [...x.strides.map((stride) => 2 * stride), 1],
      apply: complexToPairs,
      restore: (_, part) => pairsToComplex(part),
    }),
  ),
  op('view_as_complex', 'Ref self', (x) =>
    x.view({
      strides: x.strides.slice(0, -1).map((stride) => stride / 2),
      apply: pairsToComplex,
      restore: (_, part) => complexToPairs(part),
    }),
  ),
];
