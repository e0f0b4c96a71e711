import { check, Unsupported } from '../errors.js';
import type { TensorRef } from '../evaluate/tensor-ref.js';
import {
  abs,
  add,
  clamp,
  div,
  greater,
  less,
  lessOrEqual,
  mul,
  neg,
  sigmoid,
  square,
  sub,
  tanh,
  unary,
  where,
} from '../tensor/arithmetic.js';
import type { Dtype } from '../tensor/dtype.js';
import type { Expr } from '../tensor/expr.js';
import { erf, expm1, softplus } from '../tensor/functions.js';
import { chunks, lengthOf, reshape } from '../tensor/layout.js';
import { cast, layerOperands, type Operand } from '../tensor/promotion.js';
import { logSumExp, softmax } from '../tensor/reductions.js';
import { axesOf, repeated } from '../tensor/shape.js';
import { scaled } from './math.js';
import { op, type Operator, pointwise } from './operator.js';

const SELU_ALPHA = 1.6732632423543772;
const SELU_SCALE = 1.0507009873554805;

export const relu = (x: Expr): Expr => (x.dtype === 'float32' ? unary('Relu', x) : clamp(x, 0));

const leakyRelu = (x: Expr, slope: Operand): Expr =>
  x.dtype === 'float32' && typeof slope === 'number'
    ? unary('LeakyRelu', x, { alpha: { float: slope } })
    : where(greater(x, 0), x, mul(x, slope));

function elu(x: Expr, alpha: number, scale = 1, inputScale = 1): Expr {
  const unscaled =
    x.dtype === 'float32' && inputScale === 1
      ? unary('Elu', x, { alpha: { float: alpha } })
      : where(greater(x, 0), x, mul(expm1(mul(x, inputScale)), alpha));
  return cast(scaled(unscaled, scale), x.dtype);
}

export function gelu(x: Expr, approximate = 'none'): Expr {
  if (approximate !== 'none' && approximate !== 'tanh') throw new Unsupported(`approximation ${approximate}`);
  if (x.dtype === 'float32') return unary('Gelu', x, { approximate });
  const bend =
    approximate === 'tanh'
      ? tanh(mul(mul(x, add(mul(square(x), 0.044715), 1)), Math.sqrt(2 / Math.PI)))
      : erf(mul(x, Math.SQRT1_2));
  return mul(mul(x, 0.5), add(bend, 1));
}

const hardSigmoid = (x: Expr): Expr => div(clamp(add(x, 3), 0, 6), 6);

function prelu(source: Expr, weight: Expr): Expr {
  const [x, slopes] = layerOperands(source, weight);
  return leakyRelu(x, reshape(slopes, slopes.size === 1 ? [] : [slopes.size, ...repeated(1, x.rank - 2)]));
}

export function logSoftmax(x: Expr, dim: number): Expr {
  const [axis] = axesOf([dim], x.rank);
  return x.rank > 0 && x.dtype === 'float32'
    ? unary('LogSoftmax', x, { axis })
    : sub(x, logSumExp(x, axesOf([dim], x.rank), true));
}

export const randomInTraining = (): Unsupported =>
  new Unsupported(
    'random in training mode; call model.eval() before exporting, and pass training=self.training',
  );

function dropout(x: TensorRef, probability: number, training: boolean): TensorRef {
  if (training && probability > 0) throw randomInTraining();
  return x;
}

const asType = (x: Expr, dtype: Dtype | undefined): Expr => cast(x, dtype ?? x.dtype);

export const ACTIVATIONS: Operator[] = [
  pointwise('relu', 'Tensor self', relu),
  pointwise('relu6', 'Tensor self', (x) => clamp(x, 0, 6)),
  pointwise('leaky_relu', 'Tensor self, float negative_slope=0.01', leakyRelu),
  pointwise(
    'rrelu',
    'Tensor self, float lower=0.125, float upper=0.3333333333333333, bool training=false, any? generator',
    (x, lower, upper, training) => {
      if (training) throw randomInTraining();
      return leakyRelu(x, (lower + upper) / 2);
    },
  ),
  op('prelu', 'Tensor self, Tensor weight', prelu),
  pointwise('elu', 'Tensor self, float alpha=1, float scale=1, float input_scale=1', elu),
  pointwise('selu', 'Tensor self', (x) => elu(x, SELU_ALPHA, SELU_SCALE)),
  pointwise('celu', 'Tensor self, float alpha=1', (x, alpha) => elu(x, alpha, 1, 1 / alpha)),
  pointwise('gelu', 'Tensor self, str approximate=none', gelu),
  pointwise('silu', 'Tensor self', (x) => mul(x, sigmoid(x))),
  pointwise('mish', 'Tensor self', (x) => mul(x, tanh(softplus(x)))),
  pointwise('softplus', 'Tensor self, float beta=1, float threshold=20', (x, beta, threshold) => {
    const steep = cast(scaled(x, beta), x.dtype);
    return where(greater(steep, threshold), x, scaled(softplus(steep), 1 / beta));
  }),
  pointwise('log_sigmoid', 'Tensor self', (x) => neg(softplus(neg(x)))),
  pointwise('hardtanh', 'Tensor self, Operand min_val=-1, Operand max_val=1', (x, low, high) =>
    cast(clamp(x, low, high), x.dtype),
  ),
  pointwise('hardsigmoid', 'Tensor self', hardSigmoid),
  pointwise('hardswish', 'Tensor self', (x) => mul(x, hardSigmoid(x))),
  pointwise('hardshrink', 'Tensor self, Operand lambd=0.5', (x, limit) =>
    where(lessOrEqual(abs(x), limit), 0, x),
  ),
  pointwise('softshrink', 'Tensor self, Operand lambd=0.5', (x, limit) =>
    where(lessOrEqual(abs(x), limit), 0, where(less(x, 0), add(x, limit), sub(x, limit))),
  ),
  pointwise('threshold', 'Tensor self, Operand threshold, Operand value', (x, limit, value) =>
    where(lessOrEqual(x, limit), cast(value, x.dtype), x),
  ),
  op('glu', 'Tensor self, int dim=-1', (x, dim) => {
    check(lengthOf(x, dim) % 2 === 0, 'the dimension must have an even length');
    const [value, gate] = chunks(x, dim, 2);
    return mul(value, sigmoid(gate));
  }),
  op('softmax special_softmax', 'Tensor self, int dim, dtype? dtype', (x, dim, dtype) =>
    softmax(asType(x, dtype), dim),
  ),
  op('_softmax', 'Tensor self, int dim, bool half_to_float', softmax),
  op('log_softmax special_log_softmax', 'Tensor self, int dim, dtype? dtype', (x, dim, dtype) =>
    logSoftmax(asType(x, dtype), dim),
  ),
  op(
    'dropout feature_dropout alpha_dropout feature_alpha_dropout',
    'Ref input, float p, bool train',
    dropout,
  ),
];
