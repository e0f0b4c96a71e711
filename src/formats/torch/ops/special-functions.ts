import {
  abs,
  add,
  cos,
  div,
  equal,
  exp,
  floor,
  less,
  lessOrEqual,
  log,
  mul,
  neg,
  and,
  sin,
  sqrt,
  square,
  sub,
  where,
  clamp,
} from '../tensor/arithmetic.js';
import type { Expr } from '../tensor/expr.js';
import { erf, log1p, precisely, sign } from '../tensor/functions.js';
import { range } from '../tensor/shape.js';
import { type Operator, pointwise } from './operator.js';

// The functions of probability distributions, all computed in float64.

/** Stirling's series is exact to float64 from here on, and smaller arguments are shifted up to it. */
const SHIFT = 12;
const BERNOULLI = [1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66];
const FRACTION_DEPTH = 24;

/** The sum of `coefficients[k] * x^k`. */
const polynomial = (x: Expr, coefficients: number[]): Expr =>
  coefficients
    .slice(0, -1)
    .reduceRight(
      (total, coefficient) => add(mul(total, x), coefficient),
      add(mul(x, 0), coefficients[coefficients.length - 1]),
    );

const isPole = (x: Expr): Expr => and(lessOrEqual(x, 0), equal(x, floor(x)));

function logGamma(x: Expr): Expr {
  const positive = where(less(x, 0.5), sub(1, x), x);
  const z = add(positive, SHIFT);
  const series = div(
    polynomial(
      div(1, square(z)),
      BERNOULLI.map((b, k) => b / ((2 * k + 1) * (2 * k + 2))),
    ),
    z,
  );
  const stirling = add(add(sub(mul(sub(z, 0.5), log(z)), z), 0.5 * Math.log(2 * Math.PI)), series);
  const direct = range(SHIFT).reduce((total, k) => sub(total, log(add(positive, k))), stirling);
  const reflected = sub(log(div(Math.PI, abs(sin(mul(x, Math.PI))))), direct);
  return where(isPole(x), Infinity, where(less(x, 0.5), reflected, direct));
}

function digamma(x: Expr): Expr {
  const positive = where(less(x, 0), sub(1, x), x);
  const z = add(positive, SHIFT);
  const inverseSquare = div(1, square(z));
  const series = mul(
    polynomial(
      inverseSquare,
      BERNOULLI.map((b, k) => b / (2 * k + 2)),
    ),
    inverseSquare,
  );
  const direct = range(SHIFT).reduce(
    (total, k) => sub(total, div(1, add(positive, k))),
    sub(sub(log(z), div(0.5, z)), series),
  );
  const angle = mul(x, Math.PI);
  return where(
    less(x, 0),
    where(isPole(x), NaN, sub(direct, div(mul(cos(angle), Math.PI), sin(angle)))),
    direct,
  );
}

/** In the tail, where `1 - erf` has no digits left, a continued fraction. */
function erfc(x: Expr): Expr {
  const far = clamp(x, 3);
  const fraction = range(FRACTION_DEPTH, 1).reduceRight((rest, k) => add(far, div(k / 2, rest)), far);
  return where(less(x, 3), sub(1, erf(x)), div(exp(neg(square(far))), mul(fraction, Math.sqrt(Math.PI))));
}

/** Newton's method on the logarithm of `erfc`, from Winitzki's approximation. `rest` is in [0, 1]. */
function inverseErfc(rest: Expr): Expr {
  const logarithm = log(mul(rest, sub(2, rest)));
  const offset = add(div(logarithm, 2), 2 / (Math.PI * 0.147));
  let root = sqrt(clamp(sub(sqrt(sub(square(offset), div(logarithm, 0.147))), offset), 0));
  for (let round = 0; round < 3; round++) {
    const value = erfc(root);
    const slope = div(mul(exp(neg(square(root))), 2 / Math.sqrt(Math.PI)), value);
    root = add(root, div(log(div(value, rest)), slope));
  }
  return where(equal(rest, 0), Infinity, root);
}

const normalQuantile = (p: Expr): Expr =>
  mul(mul(sign(sub(p, 0.5)), Math.SQRT2), inverseErfc(mul(where(less(p, 0.5), p, sub(1, p)), 2)));

const FUNCTIONS: Record<string, (x: Expr) => Expr> = {
  'lgamma special_gammaln': logGamma,
  'digamma special_digamma special_psi': digamma,
  'erfc special_erfc': erfc,
  'erfinv special_erfinv': (x) => mul(sign(x), inverseErfc(sub(1, abs(x)))),
  special_ndtr: (x) => div(erfc(mul(x, -Math.SQRT1_2)), 2),
  special_ndtri: normalQuantile,
  special_entr: (x) => where(less(x, 0), -Infinity, where(equal(x, 0), 0, neg(mul(x, log(x))))),
};

export const SPECIAL_FUNCTIONS: Operator[] = [
  ...Object.entries(FUNCTIONS).map(([names, apply]) =>
    pointwise(names, 'Tensor self', (x) => precisely(x, apply)),
  ),
  pointwise('special_xlog1py', 'Tensor self, Tensor other', (x, y) =>
    where(equal(x, 0), 0, mul(x, log1p(y))),
  ),
];
