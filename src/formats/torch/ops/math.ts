import { check, Unsupported } from '../errors.js';
import {
  abs,
  add,
  and,
  ceil,
  clamp,
  conjugate,
  cos,
  div,
  elementwise,
  equal,
  exp,
  floor,
  greater,
  greaterOrEqual,
  isNan,
  less,
  lessOrEqual,
  log,
  maximum,
  minimum,
  mul,
  neg,
  not,
  notEqual,
  or,
  sigmoid,
  sin,
  sqrt,
  square,
  sub,
  tanh,
  unary,
  where,
  xor,
} from '../tensor/arithmetic.js';
import { isComplex, isFloat, isIntegral } from '../tensor/dtype.js';
import { complexOf, type Expr, onParts, partsOf } from '../tensor/expr.js';
import {
  atan,
  atan2,
  erf,
  expm1,
  fmod,
  isInfinite,
  log1p,
  nativeOr,
  polar,
  pow,
  precisely,
  remainder,
  round,
  roundedDivision,
  sign,
  truncate,
} from '../tensor/functions.js';
import { expand } from '../tensor/layout.js';
import {
  cast,
  exprOf,
  type Operand,
  promote,
  promoteToFloat,
  resultType,
  toFloat,
} from '../tensor/promotion.js';
import { broadcastShape } from '../tensor/shape.js';
import { type Operator, pointwise } from './operator.js';

const FLOAT32_MAX = 3.4028234663852886e38;

const isOne = (operand: Operand): boolean =>
  exprOf(operand).rank === 0 && Number(exprOf(operand).data?.[0]) === 1;

export const scaled = (x: Operand, factor: Operand): Operand => (isOne(factor) ? x : mul(x, factor));

/** The factor is applied at the precision of the result. */
const scaledAddend = (x: Operand, other: Operand, factor: Operand): Operand =>
  isOne(factor) ? other : mul(cast(other, resultType(x, other)), factor);

const angle = (x: Expr): Expr => (isComplex(x.dtype) ? atan2(partsOf(x)[1], partsOf(x)[0]) : atan2(0, x));
const cosine = (x: Expr): Expr => sqrt(mul(sub(1, x), add(1, x)));
const exponential = (x: Expr): Expr =>
  isComplex(x.dtype) ? polar(exp(partsOf(x)[0]), partsOf(x)[1]) : exp(x);
const logarithm = (x: Expr): Expr => (isComplex(x.dtype) ? complexOf(log(abs(x)), angle(x)) : log(x));
const isFinite = (x: Expr): Expr => not(or(isNan(x), isInfinite(x)));

function hyperbolicTangent(x: Expr): Expr {
  if (!isComplex(x.dtype)) return tanh(x);
  const t = tanh(partsOf(x)[0]);
  const s = sin(partsOf(x)[1]);
  const c = cos(partsOf(x)[1]);
  return div(complexOf(mul(t, c), s), complexOf(c, mul(t, s)));
}

function power(base: Operand, exponent: Operand): Expr {
  const [a, b] = promote(base, exponent);
  const fixed = Number(exprOf(exponent).size === 1 && exprOf(exponent).data?.[0]);
  if (!isComplex(a.dtype) || fixed === 2) return pow(base, exponent);
  return where(equal(abs(a), 0), cast(equal(abs(b), 0), a.dtype), exponential(mul(logarithm(a), b)));
}

const UNARY: Record<string, (x: Expr) => Expr> = {
  'neg negative': neg,
  positive: (x) => x,
  'abs absolute': abs,
  sign,
  sgn: (x) => (isComplex(x.dtype) ? div(x, where(equal(abs(x), 0), 1, abs(x))) : sign(x)),
  square,
  sqrt: (x) => (isComplex(x.dtype) ? polar(sqrt(abs(x)), div(angle(x), 2)) : sqrt(x)),
  rsqrt: (x) => div(1, sqrt(x)),
  reciprocal: (x) => div(1, x),
  exp: exponential,
  'exp2 special_exp2': (x) => pow(2, toFloat(x)),
  'expm1 special_expm1': expm1,
  log: logarithm,
  log2: (x) => precisely(x, (wide) => div(log(wide), Math.LN2)),
  log10: (x) => precisely(x, (wide) => div(log(wide), Math.LN10)),
  'log1p special_log1p': log1p,
  sin,
  cos,
  tan: nativeOr('Tan', (x) => div(sin(x), cos(x))),
  'asin arcsin': nativeOr('Asin', (x) => atan2(x, cosine(x))),
  'acos arccos': nativeOr('Acos', (x) => atan2(cosine(x), x)),
  'atan arctan': atan,
  sinh: nativeOr('Sinh', (x) => div(sub(expm1(x), expm1(neg(x))), 2)),
  cosh: nativeOr('Cosh', (x) => div(add(exp(x), exp(neg(x))), 2)),
  tanh: hyperbolicTangent,
  'asinh arcsinh': nativeOr('Asinh', (x) =>
    mul(sign(x), log1p(add(abs(x), div(square(x), add(sqrt(add(square(x), 1)), 1))))),
  ),
  'acosh arccosh': nativeOr('Acosh', (x) => log(add(x, mul(sqrt(sub(x, 1)), sqrt(add(x, 1)))))),
  'atanh arctanh': nativeOr('Atanh', (x) => div(sub(log1p(x), log1p(neg(x))), 2)),
  'sigmoid special_expit': sigmoid,
  'erf special_erf': erf,
  'sinc special_sinc': (x) => where(equal(x, 0), 1, div(sin(mul(x, Math.PI)), mul(x, Math.PI))),
  floor,
  ceil,
  'trunc fix': truncate,
  frac: (x) => sub(x, truncate(x)),
  deg2rad: (x) => mul(x, Math.PI / 180),
  rad2deg: (x) => mul(x, 180 / Math.PI),
  angle,
  conj_physical: conjugate,
  isnan: isNan,
  isinf: isInfinite,
  isfinite: isFinite,
  isposinf: (x) => equal(x, Infinity),
  isneginf: (x) => equal(x, -Infinity),
  signbit: (x) => or(less(x, 0), less(div(1, x), 0)),
  logical_not: not,
  bitwise_not: (x) => (x.dtype === 'bool' ? not(x) : unary('BitwiseNot', x)),
};

function bitwise(onnx: string, logical: (a: Expr, b: Expr) => Expr): (a: Operand, b: Operand) => Expr {
  return (left, right) => {
    const [a, b] = promote(left, right);
    check(isIntegral(a.dtype), 'it needs integers or truth values');
    return a.dtype === 'bool' ? logical(a, b) : elementwise(onnx, [a, b], a.dtype);
  };
}

const skippingNan =
  (choose: (a: Operand, b: Operand) => Expr) =>
  (a: Operand, b: Operand): Expr =>
    where(isNan(exprOf(a)), b, where(isNan(exprOf(b)), a, choose(a, b)));

export function logAddExp(left: Operand, right: Operand): Expr {
  const [a, b] = promoteToFloat(left, right);
  return add(maximum(a, b), log1p(exp(neg(where(equal(a, b), 0, abs(sub(a, b)))))));
}

export const xLogY = (x: Operand, y: Operand): Expr =>
  where(and(equal(x, 0), not(isNan(exprOf(y)))), 0, mul(x, log(promoteToFloat(x, y)[1])));

const BINARY: Record<string, (a: Operand, b: Operand) => Expr> = {
  'mul multiply': mul,
  true_divide: div,
  'floor_divide floordiv': (a, b) => roundedDivision(a, b, 'floor'),
  remainder,
  fmod,
  pow: power,
  float_power: (a, b) => pow(cast(a, 'float64'), b),
  'atan2 arctan2': atan2,
  hypot: (a, b) => sqrt(promoteToFloat(a, b).map(square).reduce(add)),
  copysign: (a, b) => mul(abs(promoteToFloat(a, b)[0]), where(UNARY.signbit(exprOf(b)), -1, 1)),
  heaviside: (x, atZero) => where(equal(x, 0), atZero, cast(greater(x, 0), exprOf(x).dtype)),
  logaddexp: logAddExp,
  logaddexp2: (a, b) => div(logAddExp(mul(a, Math.LN2), mul(b, Math.LN2)), Math.LN2),
  ldexp: (a, b) => mul(a, pow(2, toFloat(exprOf(b)))),
  'xlogy special_xlogy': xLogY,
  eq: equal,
  'ne not_equal': notEqual,
  'lt less': less,
  'le less_equal': lessOrEqual,
  'gt greater': greater,
  'ge greater_equal': greaterOrEqual,
  logical_and: and,
  logical_or: or,
  logical_xor: xor,
  'bitwise_and __and__': bitwise('BitwiseAnd', and),
  'bitwise_or __or__': bitwise('BitwiseOr', or),
  'bitwise_xor __xor__': bitwise('BitwiseXor', xor),
  'bitwise_left_shift __lshift__': (a, b) => mul(a, pow(2, b)),
  'bitwise_right_shift __rshift__': (a, b) => roundedDivision(a, pow(2, b), 'floor'),
  clamp_min: maximum,
  clamp_max: minimum,
  fmax: skippingNan(maximum),
  fmin: skippingNan(minimum),
};

function divide(a: Operand, b: Operand, mode: string | undefined): Expr {
  if (mode === undefined) return div(a, b);
  if (mode !== 'floor' && mode !== 'trunc') throw new Unsupported(`rounding mode ${mode}`);
  return roundedDivision(a, b, mode);
}

export function isClose(a: Expr, b: Expr, relative: number, absolute: number, equalNan: boolean): Expr {
  const distance = abs(toFloat(sub(a, b)));
  const near = or(
    equal(a, b),
    and(isFinite(distance), lessOrEqual(distance, add(mul(abs(toFloat(b)), relative), absolute))),
  );
  return equalNan ? or(near, and(isNan(a), isNan(b))) : near;
}

function nanToNumber(x: Expr, nan: Operand = 0, high?: Operand, low?: Operand): Expr {
  if (!isFloat(x.dtype)) return x;
  const largest = x.dtype === 'float32' ? FLOAT32_MAX : Number.MAX_VALUE;
  return where(
    isNan(x),
    nan,
    where(equal(x, Infinity), high ?? largest, where(equal(x, -Infinity), low ?? -largest, x)),
  );
}

function complex(real: Expr, imaginary: Expr): Expr {
  const shape = broadcastShape(real.shape, imaginary.shape);
  const [a, b] = promoteToFloat(real, imaginary).map((part) => expand(part, shape));
  return complexOf(a, b);
}

export const MATH: Operator[] = [
  ...Object.entries(UNARY).map(([names, apply]) => pointwise(names, 'Tensor self', apply)),
  ...Object.entries(BINARY).map(([names, apply]) => pointwise(names, 'Operand self, Operand other', apply)),
  pointwise('add', 'Operand self, Operand other, Operand alpha=1', (a, b, alpha) =>
    resultType(a, b) === 'bool' ? or(a, b) : add(a, scaledAddend(a, b, alpha)),
  ),
  pointwise('sub subtract', 'Operand self, Operand other, Operand alpha=1', (a, b, alpha) =>
    sub(a, scaledAddend(a, b, alpha)),
  ),
  pointwise('rsub', 'Operand self, Operand other, Operand alpha=1', (a, b, alpha) =>
    sub(b, scaledAddend(b, a, alpha)),
  ),
  pointwise('_add_relu', 'Tensor self, Operand other, Operand alpha=1', (a, b, alpha) =>
    clamp(add(a, scaledAddend(a, b, alpha)), 0),
  ),
  pointwise('div divide', 'Operand self, Operand other, str? rounding_mode', divide),
  pointwise('max maximum', 'Tensor self, Tensor other', maximum),
  pointwise('min minimum', 'Tensor self, Tensor other', minimum),
  pointwise('clamp clip', 'Tensor self, Operand? min, Operand? max', clamp),
  pointwise('round special_round', 'Tensor self, int decimals=0', (x, decimals) => {
    const factor = 10 ** Math.abs(decimals);
    if (decimals === 0) return round(x);
    return decimals > 0 ? div(round(mul(x, factor)), factor) : mul(round(div(x, factor)), factor);
  }),
  pointwise('logit special_logit', 'Tensor self, float? eps', (x, eps) => {
    const p = eps === undefined ? x : clamp(x, eps, 1 - eps);
    return log(div(p, sub(1, p)));
  }),
  pointwise('where', 'Tensor condition, Operand self, Operand other', where),
  pointwise('masked_fill', 'Tensor self, Tensor mask, Operand value', (x, mask, value) =>
    where(mask, cast(value, x.dtype), x),
  ),
  pointwise('lerp', 'Tensor self, Tensor end, Operand weight', (a, b, weight) =>
    add(a, mul(weight, sub(b, a))),
  ),
  pointwise('addcmul', 'Tensor self, Tensor tensor1, Tensor tensor2, Operand value=1', (x, a, b, factor) =>
    add(x, mul(scaled(a, factor), b)),
  ),
  pointwise('addcdiv', 'Tensor self, Tensor tensor1, Tensor tensor2, Operand value=1', (x, a, b, factor) =>
    add(x, div(scaled(a, factor), b)),
  ),
  pointwise(
    'isclose',
    'Tensor self, Tensor other, float rtol=1e-5, float atol=1e-8, bool equal_nan=false',
    isClose,
  ),
  pointwise(
    'nan_to_num',
    'Tensor self, Operand? nan, Operand? posinf, Operand? neginf',
    (x, nan, high, low) => onParts(x, (part) => nanToNumber(part, nan, high, low)),
  ),
  pointwise('complex', 'Tensor real, Tensor imag', complex),
  pointwise('polar', 'Tensor abs, Tensor angle', polar),
];
