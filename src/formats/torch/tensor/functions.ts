import {
  abs,
  add,
  and,
  ceil,
  clamp,
  cos,
  div,
  elementwise,
  equal,
  exp,
  failWhere,
  floor,
  greater,
  isNan,
  less,
  log,
  mul,
  neg,
  notEqual,
  sin,
  sqrt,
  square,
  sub,
  tanh,
  unary,
  where,
  xor,
} from './arithmetic.js';
import { isComplex, isFloat, isIntegral } from './dtype.js';
import { complexOf, constant, type Expr, partsOf } from './expr.js';
import { unsqueeze } from './layout.js';
import { cast, exprOf, full, type Operand, promote, promoteToFloat, toFloat } from './promotion.js';
import { sum } from './reductions.js';

// Functions that ONNX lacks, or that ONNX Runtime has for float32 only.

/** Computes in float64, where a short formula would lose digits in float32. */
export function precisely(x: Expr, compute: (wide: Expr) => Expr): Expr {
  return cast(compute(cast(x, 'float64')), isComplex(x.dtype) ? partsOf(x)[0].dtype : toFloat(x).dtype);
}

/** ONNX's operator for float32, and the formula for float64. */
export const nativeOr =
  (op: string, formula: (x: Expr) => Expr) =>
  (x: Expr): Expr =>
    x.dtype === 'float64' ? formula(x) : unary(op, toFloat(x));

export const isInfinite = (x: Expr): Expr =>
  isIntegral(x.dtype) ? full(x.shape, 0, 'bool') : equal(abs(x), Infinity);

export const sign = (x: Expr): Expr => sub(cast(greater(x, 0), x.dtype), cast(less(x, 0), x.dtype));

export const truncate = (x: Expr): Expr => (isIntegral(x.dtype) ? x : where(less(x, 0), ceil(x), floor(x)));

export const round = (x: Expr): Expr => (isIntegral(x.dtype) ? x : unary('Round', x));

export const expm1 = (x: Expr): Expr => precisely(x, (wide) => mul(tanh(mul(wide, 0.5)), add(exp(wide), 1)));

export const log1p = (x: Expr): Expr =>
  precisely(x, (wide) =>
    where(less(abs(wide), 1e-5), mul(wide, sub(1, mul(wide, sub(0.5, div(wide, 3))))), log(add(wide, 1))),
  );

export const softplus = nativeOr('Softplus', (x) => add(clamp(x, 0), log1p(exp(neg(abs(x))))));

/** One Newton step takes the float32 result to full precision. */
export const atan = nativeOr('Atan', (x) => {
  const bounded = clamp(x, -1e30, 1e30);
  const guess = cast(unary('Atan', cast(bounded, 'float32')), 'float64');
  const s = sin(guess);
  const c = cos(guess);
  return add(guess, div(sub(mul(bounded, c), s), add(c, mul(bounded, s))));
});

export function atan2(left: Operand, right: Operand): Expr {
  const [y, x] = promoteToFloat(left, right);
  const angle = atan(where(and(equal(y, 0), equal(x, 0)), 0, div(y, where(equal(x, 0), 0, x))));
  const halfTurn = where(less(y, 0), cast(-Math.PI, x.dtype), cast(Math.PI, x.dtype));
  return where(less(x, 0), add(angle, halfTurn), angle);
}

const QUADRATURE_POINTS = 32;

/** The points and weights of Gauss-Legendre quadrature on [0, 1]. */
function quadrature(): { point: number; weight: number }[] {
  const n = QUADRATURE_POINTS;
  return Array.from({ length: n }, (_, index) => {
    let root = Math.cos((Math.PI * (index + 0.75)) / (n + 0.5));
    let slope = 0;
    for (let round = 0; round < 6; round++) {
      let lower = 1;
      let value = root;
      for (let k = 2; k <= n; k++)
        [lower, value] = [value, ((2 * k - 1) * root * value - (k - 1) * lower) / k];
      slope = (n * (root * value - lower)) / (root * root - 1);
      root -= value / slope;
    }
    return { point: (root + 1) / 2, weight: 1 / ((1 - root * root) * slope * slope) };
  });
}

/** In float64, the defining integral. Beyond 6 it is 1 to the last digit. */
export const erf = nativeOr('Erf', (x) => {
  const rule = quadrature();
  const exponents = constant('float64', [rule.length], (index) => -(rule[index].point ** 2));
  const weights = constant(
    'float64',
    [rule.length],
    (index) => (2 / Math.sqrt(Math.PI)) * rule[index].weight,
  );
  const bounded = clamp(x, -6, 6);
  return mul(bounded, sum(mul(exp(mul(unsqueeze(square(bounded), -1), exponents)), weights), [x.rank]));
});

export const polar = (modulus: Expr, angle: Expr): Expr =>
  complexOf(mul(modulus, cos(angle)), mul(modulus, sin(angle)));

/** By squaring, since ONNX Runtime raises integers as doubles. */
function integerPower(base: Expr, exponent: number): Expr {
  if (exponent === 1) return base;
  const even = integerPower(square(base), Math.floor(exponent / 2));
  return exponent % 2 === 0 ? even : mul(even, base);
}

export function pow(base: Operand, exponent: Operand): Expr {
  const [a, b] = promote(base, exponent);
  const fixed = exprOf(exponent).rank === 0 ? Number(exprOf(exponent).data?.[0]) : NaN;
  if (fixed === 2) return square(a);
  if (isIntegral(a.dtype) && fixed > 2) return integerPower(a, fixed);
  if (fixed === 0.5) return sqrt(a);
  return elementwise('Pow', [a, b], a.dtype);
}

/** A zero would stop the process in integer division, so it is reported and replaced. */
function divisionOperands(left: Operand, right: Operand): Expr[] {
  const [a, b] = promote(left, right);
  if (!isIntegral(b.dtype)) return [a, b];
  failWhere(equal(b, 0), 'integer division by zero');
  return [a, where(equal(b, 0), 1, b)];
}

/** The remainder with the sign of the divisor. */
export function remainder(left: Operand, right: Operand): Expr {
  const [a, b] = divisionOperands(left, right);
  // The lowest integer overflows if divided by -1, which leaves the same remainder as 1.
  if (!isFloat(a.dtype)) return elementwise('Mod', [a, where(equal(b, -1), 1, b)], a.dtype, { fmod: 0 });
  const rest = elementwise('Mod', [a, b], a.dtype, { fmod: 1 });
  return where(and(notEqual(rest, 0), xor(less(rest, 0), less(b, 0))), add(rest, b), rest);
}

/** The remainder with the sign of the dividend. */
export function fmod(left: Operand, right: Operand): Expr {
  const [a, b] = promote(left, right);
  return isFloat(a.dtype)
    ? elementwise('Mod', [a, b], a.dtype, { fmod: 1 })
    : mul(remainder(abs(a), abs(b)), sign(a));
}

export function roundedDivision(left: Operand, right: Operand, mode: 'floor' | 'trunc'): Expr {
  const [a, b] = divisionOperands(left, right);
  if (!isFloat(a.dtype)) {
    const multiple = sub(a, mode === 'floor' ? remainder(a, b) : fmod(a, b));
    return mul(elementwise('Div', [multiple, abs(b)], a.dtype), sign(b));
  }
  if (mode === 'trunc') return truncate(div(a, b));
  // 1 // 0.1 is 9, though 1 / 0.1 rounds to 10.
  const exact = round(div(sub(a, remainder(a, b)), b));
  return where(and(isNan(exact), equal(b, 0)), div(a, b), exact);
}
