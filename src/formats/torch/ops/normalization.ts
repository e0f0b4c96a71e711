import { check } from '../errors.js';
import { add, div, mul, sqrt, square, sub } from '../tensor/arithmetic.js';
import { constant, type Expr, node } from '../tensor/expr.js';
import { reshape } from '../tensor/layout.js';
import { layerOperands } from '../tensor/promotion.js';
import { centred, fromFirst, mean } from '../tensor/reductions.js';
import { axisOf, type Dims, range, repeated, sameDims, show } from '../tensor/shape.js';
import { op, type Operator } from './operator.js';
import { vectorNorm } from './reductions.js';

function standardized(x: Expr, axes: Dims, eps: number): Expr {
  const first = x.rank - axes.length;
  if (
    x.dtype === 'float32' &&
    x.variable &&
    x.size > 0 &&
    axes.length > 0 &&
    axes.every((axis, index) => axis === first + index)
  ) {
    const ones = constant(x.dtype, x.shape.slice(first), () => 1);
    return node(
      'LayerNormalization',
      [fromFirst(x, axes), ones],
      { dtype: x.dtype, shape: x.shape },
      { axis: first, epsilon: { float: eps } },
    );
  }
  const deviation = centred(x, axes);
  return div(deviation, sqrt(add(mean(square(deviation), axes, true), eps)));
}

function affine(x: Expr, weight?: Expr, bias?: Expr): Expr {
  const stretched = weight ? layerOperands(x, weight).reduce(mul) : x;
  return bias ? add(stretched, bias) : stretched;
}

/** Lines a vector up with dimension 1. */
function perChannel(x: Expr, vector: Expr): Expr {
  check(
    vector.size === x.shape[1],
    () => `an input of ${show(x.shape)} does not have ${vector.size} channels`,
  );
  return reshape(vector, [vector.size, ...repeated(1, x.rank - 2)]);
}

const channelAffine = (x: Expr, weight?: Expr, bias?: Expr): Expr =>
  affine(x, weight && perChannel(x, weight), bias && perChannel(x, bias));

function trailingAxes(x: Expr, shape: Dims): number[] {
  check(
    sameDims(x.shape.slice(-shape.length), shape),
    () => `an input of ${show(x.shape)} does not end in ${show(shape)}`,
  );
  return range(shape.length, x.rank - shape.length);
}

export const layerNorm = (
  x: Expr,
  shape: Dims,
  weight: Expr | undefined,
  bias: Expr | undefined,
  eps: number,
): Expr => affine(standardized(x, trailingAxes(x, shape), eps), weight, bias);

/** `axesOf` gives the dimensions over which the input's own statistics are taken, if they are asked for. */
function channelNorm(name: string, axesOf: (rank: number) => number[]): Operator {
  return op(
    name,
    'Tensor input, Tensor? weight, Tensor? bias, Tensor? running_mean, Tensor? running_var, bool training, float? momentum, float eps, bool cudnn_enabled',
    (x, weight, bias, runningMean, runningVariance, ownStatistics, _, eps) => {
      check(x.rank >= 2, 'the input has no channels');
      if (ownStatistics) return channelAffine(standardized(x, axesOf(x.rank), eps), weight, bias);
      check(runningMean && runningVariance, 'there are no running statistics');
      const scale = div(weight ?? 1, sqrt(add(runningVariance, eps)));
      return channelAffine(x, scale, sub(bias ?? 0, mul(runningMean, scale)));
    },
  );
}

function groupNorm(
  x: Expr,
  groups: number,
  weight: Expr | undefined,
  bias: Expr | undefined,
  eps: number,
): Expr {
  check(x.rank >= 2 && x.shape[1] % groups === 0, 'the channels do not divide into the groups');
  return channelAffine(
    reshape(standardized(reshape(x, [x.shape[0], groups, -1]), [2], eps), x.shape),
    weight,
    bias,
  );
}

/** A `dim` of -1 means all of the tensor. */
const normExceptDim = (v: Expr, order: number, dim: number): Expr =>
  vectorNorm(
    v,
    order,
    range(v.rank).filter((axis) => dim === -1 || axis !== axisOf(dim, v.rank)),
    dim !== -1,
  );

export const NORMALIZATION: Operator[] = [
  op(
    'layer_norm',
    'Tensor input, ints normalized_shape, Tensor? weight, Tensor? bias, float eps=1e-5, bool cudnn_enable=true',
    layerNorm,
  ),
  op(
    'rms_norm',
    'Tensor input, ints normalized_shape, Tensor? weight, float? eps',
    (x, shape, weight, eps) => {
      const power = mean(square(x), trailingAxes(x, shape), true);
      return affine(div(x, sqrt(add(power, eps ?? (x.dtype === 'float64' ? 2 ** -52 : 2 ** -23)))), weight);
    },
  ),
  channelNorm('batch_norm', (rank) => range(rank).toSpliced(1, 1)),
  channelNorm('instance_norm', (rank) => range(rank - 2, 2)),
  op(
    'group_norm',
    'Tensor input, int num_groups, Tensor? weight, Tensor? bias, float eps=1e-5, bool cudnn_enabled=true',
    groupNorm,
  ),
  op('_weight_norm', 'Tensor v, Tensor g, int dim=0', (v, g, dim) =>
    mul(v, div(g, normExceptDim(v, 2, dim))),
  ),
  op('norm_except_dim', 'Tensor v, int pow=2, int dim=0', normExceptDim),
];
