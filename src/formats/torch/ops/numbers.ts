import { check } from '../errors.js';
import {
  Complex,
  concrete,
  isNumeric,
  isPlain,
  isSequence,
  itemOf,
  type Plain,
  toScalar,
  typeOfNumber,
  type Value,
} from '../evaluate/values.js';
import {
  abs,
  add,
  and,
  ceil,
  cos,
  div,
  equal,
  exp,
  failWhere,
  floor,
  greater,
  greaterOrEqual,
  isNan,
  less,
  lessOrEqual,
  log,
  where,
  mul,
  neg,
  not,
  notEqual,
  or,
  sin,
  sqrt,
  sub,
  tanh,
  xor,
} from '../tensor/arithmetic.js';
import { type Dtype, isFloat } from '../tensor/dtype.js';
import type { Expr } from '../tensor/expr.js';
import {
  atan,
  atan2,
  erf,
  expm1,
  fmod,
  isInfinite,
  log1p,
  pow,
  remainder,
  round,
  roundedDivision,
} from '../tensor/functions.js';
import { cast, Scalar } from '../tensor/promotion.js';
import { op, type Operator, variadic } from './operator.js';

// Python's numbers. Each operator has a form for known values, and one for those that depend on the data.

type Numeric = Plain | Scalar;

interface Forms {
  /** For integers. Without it they count as floats. */
  int?: (a: bigint, b: bigint) => Plain;
  float?: (a: number, b: number) => Plain;
  /** On tensors without dimensions. Without it the operands' values are asked for. */
  graph?: (a: Expr, b: Expr) => Expr;
}

function applyForms({ int, float, graph }: Forms, operands: readonly Numeric[]): Value {
  const whole = int && operands.every((operand) => typeOfNumber(operand) !== 'float64');
  if (graph && !(operands.every(isPlain) && (whole || float))) {
    const [a, b] = operands.map((operand) => cast(toScalar(operand), whole ? 'int64' : 'float64'));
    return itemOf(graph(a, b));
  }
  const [a, b = 0n] = operands.map(concrete);
  const result = whole ? int(BigInt(a), BigInt(b)) : float?.(Number(a), Number(b));
  check(result !== undefined, 'it needs integers');
  return typeof result === 'bigint' ? BigInt.asIntN(64, result) : result;
}

const numeric = (names: string, count: number, forms: Forms): Operator =>
  variadic(names, (args) =>
    args.length === count && args.every(isNumeric) ? applyForms(forms, args) : undefined,
  );

function toInteger(value: number): bigint {
  check(Number.isFinite(value), `${value} is no integer`);
  return BigInt(Math.trunc(value));
}

function floorDivide(a: bigint, b: bigint): bigint {
  check(b !== 0n, 'integer division by zero');
  return a / b - (a % b !== 0n && a < 0n !== b < 0n ? 1n : 0n);
}

function convert(value: Value, dtype: Dtype): Value {
  check(isNumeric(value), 'a complex number is used as a real one');
  if (value instanceof Scalar) {
    const { expr } = value;
    if (dtype === 'int64' && isFloat(expr.dtype))
      failWhere(or(isNan(expr), isInfinite(expr)), 'NaN or infinity is no integer');
    return new Scalar(cast(expr, dtype));
  }
  if (dtype === 'int64') return typeof value === 'number' ? toInteger(value) : BigInt(value);
  return dtype === 'bool' ? Number(value) !== 0 : Number(value);
}

const conversions = (names: string, dtype: Dtype): Operator[] => [
  op(names, 'Number a', (a) => convert(a, dtype)),
  op(names, 'Tensor a', (a) => convert(itemOf(a), dtype)),
];

function comparison(
  name: string,
  test: (a: number | bigint, b: number | bigint) => boolean,
  graph: Forms['graph'],
): Operator {
  return numeric(name, 2, { int: test, float: test, graph });
}

function logical(
  name: string,
  int: (a: bigint, b: bigint) => bigint,
  graph: (a: Scalar, b: Scalar) => Expr,
): Operator {
  return op(name, 'Number a, Number b', (a, b) => {
    if (typeOfNumber(a) !== 'bool') return applyForms({ int }, [a, b]);
    return isPlain(a) && isPlain(b)
      ? int(BigInt(a), BigInt(b)) !== 0n
      : itemOf(graph(toScalar(a), toScalar(b)));
  });
}

function extreme(name: 'min' | 'max'): Operator {
  const pick = <T extends number | bigint>(a: T, b: T): T => ((name === 'min' ? a < b : a > b) ? a : b);
  const forms: Forms = {
    int: pick,
    float: pick,
    graph: (a, b) => where(name === 'min' ? less(a, b) : less(b, a), a, b),
  };
  return variadic(name, (args) => {
    const items = args.length === 1 && isSequence(args[0]) ? args[0].items : args;
    if (!items.every(isNumeric)) return undefined;
    check(items.length > 0, 'the list is empty');
    // Beside a NaN, TorchScript gives the second of two arguments, and the earlier item of a list.
    return items.reduce((a, b) => applyForms(forms, items === args ? [a, b] : [b, a]) as Numeric);
  });
}

const rounding = (name: 'floor' | 'ceil', graph: (a: Expr) => Expr): Operator =>
  numeric(name, 1, {
    int: (a) => a,
    float: (a) => toInteger(Math[name](a)),
    graph: (a) => cast(graph(a), 'int64'),
  });

const roundHalfEven = (a: number): number =>
  Math.abs(a % 1) === 0.5 ? 2 * Math.round(a / 2) : Math.round(a);

const FLOAT_FUNCTIONS: Record<string, Forms> = {
  sqrt: { float: Math.sqrt, graph: sqrt },
  exp: { float: Math.exp, graph: exp },
  expm1: { float: Math.expm1, graph: expm1 },
  log: { float: Math.log, graph: log },
  log1p: { float: Math.log1p, graph: log1p },
  log10: { float: Math.log10, graph: (a) => div(log(a), Math.LN10) },
  sin: { float: Math.sin, graph: sin },
  cos: { float: Math.cos, graph: cos },
  tan: { float: Math.tan, graph: (a) => div(sin(a), cos(a)) },
  tanh: { float: Math.tanh, graph: tanh },
  atan: { float: Math.atan, graph: atan },
  asin: { float: Math.asin },
  acos: { float: Math.acos },
  sinh: { float: Math.sinh },
  cosh: { float: Math.cosh },
  erf: { graph: erf },
  fabs: { float: Math.abs, graph: abs },
  round: { float: roundHalfEven, graph: round },
  radians: { graph: (a) => mul(a, Math.PI / 180) },
  degrees: { graph: (a) => mul(a, 180 / Math.PI) },
  isnan: { float: Number.isNaN, graph: isNan },
  isinf: { float: (a) => Math.abs(a) === Infinity, graph: isInfinite },
  isfinite: { float: Number.isFinite, graph: (a) => less(abs(a), Infinity) },
};

const complexArithmetic = (name: string, graph: (a: Scalar, b: Scalar) => Expr): Operator =>
  variadic(name, ([a, b]) =>
    (isPlain(a) || a instanceof Complex) && (isPlain(b) || b instanceof Complex)
      ? itemOf(graph(toScalar(a), toScalar(b)))
      : undefined,
  );

const greatestDivisor = (a: bigint, b: bigint): bigint =>
  b === 0n ? (a < 0n ? -a : a) : greatestDivisor(b, a % b);

function factorial(n: bigint): bigint {
  check(n >= 0n && n <= 20n, 'the factorial is out of range');
  return n === 0n ? 1n : n * factorial(n - 1n);
}

export const NUMBERS: Operator[] = [
  numeric('add', 2, { int: (a, b) => a + b, float: (a, b) => a + b, graph: add }),
  numeric('sub', 2, { int: (a, b) => a - b, float: (a, b) => a - b, graph: sub }),
  numeric('mul', 2, { int: (a, b) => a * b, float: (a, b) => a * b, graph: mul }),
  numeric('div', 2, { float: (a, b) => a / b, graph: div }),
  ...Object.entries({ add, sub, mul, div }).map(([name, graph]) => complexArithmetic(name, graph)),
  numeric('floordiv', 2, {
    int: floorDivide,
    float: (a, b) => Math.floor(a / b),
    graph: (a, b) => (isFloat(a.dtype) ? floor(div(a, b)) : roundedDivision(a, b, 'floor')),
  }),
  numeric('remainder', 2, { int: (a, b) => a - b * floorDivide(a, b), graph: remainder }),
  numeric('fmod', 2, { float: (a, b) => a % b, graph: fmod }),
  numeric('pow', 2, { float: (a, b) => a ** b, graph: pow }),
  numeric('log', 2, {
    float: (a, base) => Math.log(a) / Math.log(base),
    graph: (a, base) => div(log(a), log(base)),
  }),
  numeric('atan2', 2, { float: Math.atan2, graph: atan2 }),
  numeric('neg', 1, { int: (a) => -a, float: (a) => -a, graph: neg }),
  numeric('abs', 1, { int: (a) => (a < 0n ? -a : a), float: Math.abs, graph: abs }),
  numeric('__lshift__', 2, { int: (a, b) => a << (b & 63n) }),
  numeric('__rshift__', 2, { int: (a, b) => a >> (b & 63n) }),
  ...Object.entries(FLOAT_FUNCTIONS).map(([name, forms]) => numeric(name, 1, forms)),
  rounding('floor', floor),
  rounding('ceil', ceil),
  extreme('min'),
  extreme('max'),
  comparison('eq', (a, b) => a === b, equal),
  comparison('ne', (a, b) => a !== b, notEqual),
  comparison('lt', (a, b) => a < b, less),
  comparison('le', (a, b) => a <= b, lessOrEqual),
  comparison('gt', (a, b) => a > b, greater),
  comparison('ge', (a, b) => a >= b, greaterOrEqual),
  logical('__and__', (a, b) => a & b, and),
  logical('__or__', (a, b) => a | b, or),
  logical('__xor__', (a, b) => a ^ b, xor),
  op('__not__', 'Number a', (a) => (isPlain(a) ? !a : itemOf(not(a)))),
  ...conversions('int Int IntImplicit', 'int64'),
  ...conversions('float Float FloatImplicit', 'float64'),
  ...conversions('bool Bool is_nonzero', 'bool'),
  op('complex Complex', 'float real, float imag', (real, imaginary) => new Complex(real, imaginary)),
  op('item ScalarImplicit', 'Tensor self', itemOf),
  op('NumToTensor', 'Number a', (a) => toScalar(a).expr),
  op('sum', 'items self', (items) => {
    check(items.every(isNumeric), 'only numbers can be summed');
    return items.reduce(
      (a, b) => applyForms({ int: (p, q) => p + q, float: (p, q) => p + q, graph: add }, [a, b]) as Numeric,
      0n,
    );
  }),
  op('divmod', 'int a, int b', (a, b) => {
    const quotient = floorDivide(BigInt(a), BigInt(b));
    return [quotient, BigInt(a) - quotient * BigInt(b)];
  }),
  op('__range_length', 'int lo, int hi, int step', (start, stop, step) => {
    check(step !== 0, 'the step of a range is zero');
    return BigInt(Math.max(0, Math.ceil((stop - start) / step)));
  }),
  op('__derive_index', 'int index, int start, int step', (index, start, step) =>
    BigInt(start + index * step),
  ),
  numeric('gcd', 2, { int: greatestDivisor }),
  numeric('factorial', 1, { int: factorial }),
  numeric('copysign', 2, { float: (a, b) => Math.abs(a) * (b < 0 || Object.is(b, -0) ? -1 : 1) }),
];
