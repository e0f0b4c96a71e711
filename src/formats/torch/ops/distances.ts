import { check } from '../errors.js';
import {
  abs,
  add,
  clamp,
  div,
  equal,
  exp,
  less,
  log,
  mul,
  neg,
  square,
  sub,
  where,
} from '../tensor/arithmetic.js';
import { isFloat } from '../tensor/dtype.js';
import type { Expr } from '../tensor/expr.js';
import { softplus } from '../tensor/functions.js';
import { expand, flatten, lengthOf, moveAxis, take, unsqueeze } from '../tensor/layout.js';
import { cast } from '../tensor/promotion.js';
import { mean, sum } from '../tensor/reductions.js';
import { axisOf, broadcastShape, range } from '../tensor/shape.js';
import { logSoftmax } from './activations.js';
import { oneHot } from './indexing.js';
import { xLogY } from './math.js';
import { op, type Operator } from './operator.js';
import { vectorNorm } from './reductions.js';

// Distances and losses, which anomaly detectors give as their scores.

/** PyTorch's codes: 0 none, 1 mean, 2 sum. */
const reduced = (losses: Expr, reduction: number): Expr =>
  reduction === 0 ? losses : (reduction === 1 ? mean : sum)(losses, range(losses.rank));

const huber = (error: Expr, width: number): Expr =>
  where(less(abs(error), width), div(square(error), 2), mul(sub(abs(error), width / 2), width));

const weighted = (losses: Expr, weight: Expr | undefined): Expr => (weight ? mul(losses, weight) : losses);

const lastAxisNorm = (x: Expr, order: number, keep = false): Expr => vectorNorm(x, order, [x.rank - 1], keep);

const allDistances = (a: Expr, b: Expr, order: number): Expr =>
  lastAxisNorm(sub(unsqueeze(a, -2), unsqueeze(b, -3)), order);

function cosineSimilarity(a: Expr, b: Expr, dim: number, eps: number): Expr {
  const shape = broadcastShape(a.shape, b.shape);
  const axes = [axisOf(dim, shape.length)];
  const [left, right] = [a, b].map((x) => div(x, clamp(vectorNorm(expand(x, shape), 2, axes, true), eps)));
  return sum(mul(left, right), axes);
}

function pairDistances(x: Expr, order: number): Expr {
  check(x.rank === 2, 'it needs a matrix');
  const [count] = x.shape;

  const pairs = range(count * count).filter((index) => index % count > index / count);
  return take(flatten(allDistances(x, x, order)), 0, [pairs.length], (index) => pairs[index]);
}

/** The loss of log-probabilities along dimension 1, for classes or for their probabilities. */
function classLoss(
  logits: Expr,
  target: Expr,
  weight: Expr | undefined,
  reduction: number,
  ignored: number,
  smoothing = 0,
): Expr {
  const scores = logits.rank === 1 ? logits : moveAxis(logits, 1, -1);
  const classes = lengthOf(scores, -1);
  const axes = [scores.rank - 1];
  const lossOf = (shares: Expr): Expr =>
    neg(sum(where(equal(shares, 0), 0, mul(weighted(shares, weight), scores)), axes));
  const smoothed = (shares: Expr): Expr => add(mul(shares, 1 - smoothing), smoothing / classes);
  if (isFloat(target.dtype))
    return reduced(lossOf(smoothed(target.rank === 1 ? target : moveAxis(target, 1, -1))), reduction);
  const skipped = equal(target, ignored);
  const chosen = cast(oneHot(where(skipped, 0, target), classes), scores.dtype);
  const losses = where(skipped, 0, lossOf(smoothed(chosen)));
  if (reduction !== 1) return reduced(losses, reduction);
  return div(reduced(losses, 2), reduced(where(skipped, 0, sum(weighted(chosen, weight), axes)), 2));
}

export const DISTANCES: Operator[] = [
  op('mse_loss', 'Tensor self, Tensor target, int reduction=1', (x, y, reduction) =>
    reduced(square(sub(x, y)), reduction),
  ),
  op('l1_loss', 'Tensor self, Tensor target, int reduction=1', (x, y, reduction) =>
    reduced(abs(sub(x, y)), reduction),
  ),
  op('huber_loss', 'Tensor self, Tensor target, int reduction=1, float delta=1', (x, y, reduction, delta) =>
    reduced(huber(sub(x, y), delta), reduction),
  ),
  op('smooth_l1_loss', 'Tensor self, Tensor target, int reduction=1, float beta=1', (x, y, reduction, beta) =>
    reduced(beta === 0 ? abs(sub(x, y)) : div(huber(sub(x, y), beta), beta), reduction),
  ),
  op(
    'kl_div',
    'Tensor self, Tensor target, int reduction=1, bool log_target=false',
    (x, y, reduction, logTarget) =>
      reduced(logTarget ? mul(exp(y), sub(y, x)) : sub(xLogY(y, y), mul(y, x)), reduction),
  ),
  op(
    'binary_cross_entropy',
    'Tensor self, Tensor target, Tensor? weight, int reduction=1',
    (p, y, weight, reduction) => {
      const [hit, miss] = [p, sub(1, p)].map((share) => clamp(log(share), -100));
      return reduced(weighted(neg(add(mul(y, hit), mul(sub(1, y), miss))), weight), reduction);
    },
  ),
  op(
    'binary_cross_entropy_with_logits',
    'Tensor self, Tensor target, Tensor? weight, Tensor? pos_weight, int reduction=1',
    (x, y, weight, positive, reduction) =>
      reduced(
        weighted(add(mul(weighted(y, positive), softplus(neg(x))), mul(sub(1, y), softplus(x))), weight),
        reduction,
      ),
  ),
  op('cosine_similarity', 'Tensor x1, Tensor x2, int dim=1, float eps=1e-8', cosineSimilarity),
  op(
    'pairwise_distance',
    'Tensor x1, Tensor x2, float p=2, float eps=1e-6, bool keepdim=false',
    (a, b, order, eps, keep) => lastAxisNorm(add(sub(a, b), eps), order, keep),
  ),
  op('cdist', 'Tensor x1, Tensor x2, float p=2, int? compute_mode', allDistances),
  op('pdist', 'Tensor self, float p=2', pairDistances),
  op('dist', 'Tensor self, Tensor other, float p=2', (a, b, order) =>
    lastAxisNorm(flatten(sub(a, b)), order),
  ),
  op(
    'nll_loss nll_loss_nd',
    'Tensor self, Tensor target, Tensor? weight, int reduction=1, int ignore_index=-100',
    classLoss,
  ),
  op(
    'cross_entropy_loss',
    'Tensor self, Tensor target, Tensor? weight, int reduction=1, int ignore_index=-100, float label_smoothing=0',
    (x, ...rest) => classLoss(logSoftmax(x, x.rank === 1 ? 0 : 1), ...rest),
  ),
  op(
    'poisson_nll_loss',
    'Tensor input, Tensor target, bool log_input, bool full, float eps, int reduction',
    (x, y, isLog, complete, eps, reduction) => {
      const loss = isLog ? sub(exp(x), mul(y, x)) : sub(x, mul(y, log(add(x, eps))));
      const stirling = add(sub(mul(y, log(y)), y), div(log(mul(y, 2 * Math.PI)), 2));
      return reduced(complete ? add(loss, where(less(1, y), stirling, 0)) : loss, reduction);
    },
  ),
];
