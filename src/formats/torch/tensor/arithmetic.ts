import type { Attributes } from '../../../onnx/graph.js';
import { check } from '../errors.js';
import { type Dtype, isComplex, isFloat, isIntegral, realType } from './dtype.js';
import { complexOf, type Expr, node, onParts, partsOf } from './expr.js';
import { expand, narrow, reshape, squeeze, unsqueeze } from './layout.js';
import {
  cast,
  exprOf,
  full,
  type Operand,
  promote,
  promoteToFloat,
  resultType,
  toFloat,
} from './promotion.js';
import { broadcastShape, show, sizeOf } from './shape.js';
import { tape } from './tape.js';

/** An ONNX operator that broadcasts its inputs. */
export function elementwise(op: string, inputs: Expr[], dtype: Dtype, attributes?: Attributes): Expr {
  return node(op, inputs, { dtype, shape: broadcastShape(...inputs.map((x) => x.shape)) }, attributes);
}

export const unary = (op: string, x: Expr, attributes?: Attributes): Expr => node(op, [x], x, attributes);

export const exp = (x: Expr): Expr => unary('Exp', toFloat(x));
export const log = (x: Expr): Expr => unary('Log', toFloat(x));
export const sqrt = (x: Expr): Expr => unary('Sqrt', toFloat(x));
export const sin = (x: Expr): Expr => unary('Sin', toFloat(x));
export const cos = (x: Expr): Expr => unary('Cos', toFloat(x));
export const tanh = (x: Expr): Expr => unary('Tanh', toFloat(x));
export const floor = (x: Expr): Expr => (isIntegral(x.dtype) ? x : unary('Floor', x));
export const ceil = (x: Expr): Expr => (isIntegral(x.dtype) ? x : unary('Ceil', x));
export const neg = (x: Expr): Expr => onParts(x, (part) => unary('Neg', part));
export const square = (x: Expr): Expr => mul(x, x);

/** ONNX Runtime's own Sigmoid is an approximation that is far off, in relative terms, in the lower tail. */
export const sigmoid = (x: Expr): Expr => unary('Reciprocal', add(exp(neg(toFloat(x))), 1));

const squaredModulus = (x: Expr): Expr => add(square(partsOf(x)[0]), square(partsOf(x)[1]));

export const abs = (x: Expr): Expr => (isComplex(x.dtype) ? sqrt(squaredModulus(x)) : unary('Abs', x));

export const conjugate = (x: Expr): Expr => onParts(x, (part, index) => (index === 1 ? neg(part) : part));

function additive(op: string, left: Operand, right: Operand): Expr {
  const [a, b] = promote(left, right);
  if (!isComplex(a.dtype)) return elementwise(op, [a, b], a.dtype);
  return onParts(a, (part, index) => additive(op, part, partsOf(b)[index]));
}

export const add = (a: Operand, b: Operand): Expr => additive('Add', a, b);
export const sub = (a: Operand, b: Operand): Expr => additive('Sub', a, b);

/** Extends a real product to operands of which either may be complex. */
function product(left: Operand, right: Operand, dtype: Dtype, times: (a: Expr, b: Expr) => Expr): Expr {
  const [a, b] = [left, right].map((x) => cast(x, isComplex(exprOf(x).dtype) ? dtype : realType(dtype)));
  if (!isComplex(a.dtype)) return onParts(b, (part) => times(a, part));
  if (!isComplex(b.dtype)) return onParts(a, (part) => times(part, b));
  const [p, q] = partsOf(a);
  const [r, s] = partsOf(b);
  return complexOf(sub(times(p, r), times(q, s)), add(times(p, s), times(q, r)));
}

/** ONNX Runtime would merge one constant factor into a neighbouring MatMul as a float32. A row it leaves. */
function scaling(op: 'Mul' | 'Div', operands: Expr[]): Expr {
  const [{ dtype }] = operands;
  const shape = broadcastShape(...operands.map((x) => x.shape));
  const factor = operands.findIndex((x) => x.size === 1 && !x.variable);
  if (dtype !== 'float64' || factor < 0 || !operands[1 - factor].variable || shape.length === 0)
    return elementwise(op, operands, dtype);
  const width = shape.findLast((length) => length > 1) ?? 2;
  const spread = operands.map((x, index) =>
    index === factor ? expand(reshape(x, []), [width]) : reshape(x, [-1, Math.min(width, x.size)]),
  );
  const result = elementwise(op, spread, dtype);
  return reshape(sizeOf(shape) === 1 ? narrow(result, 1, 0, 1) : result, shape);
}

export const mul = (left: Operand, right: Operand): Expr =>
  product(left, right, resultType(left, right), (a, b) => scaling('Mul', [a, b]));

/** True division. */
export function div(left: Operand, right: Operand): Expr {
  const [a, b] = promoteToFloat(left, right);
  if (!isComplex(a.dtype)) return scaling('Div', [a, b]);
  if (isComplex(exprOf(right).dtype)) return div(mul(a, conjugate(b)), squaredModulus(b));
  return onParts(a, (part) => div(part, partsOf(b)[0]));
}

function compare(op: string, left: Operand, right: Operand): Expr {
  return elementwise(op, promote(left, right), 'bool');
}

export const less = (a: Operand, b: Operand): Expr => compare('Less', a, b);
export const lessOrEqual = (a: Operand, b: Operand): Expr => compare('LessOrEqual', a, b);
export const greater = (a: Operand, b: Operand): Expr => less(b, a);
export const greaterOrEqual = (a: Operand, b: Operand): Expr => lessOrEqual(b, a);

export const notEqual = (a: Operand, b: Operand): Expr => not(equal(a, b));

export function equal(left: Operand, right: Operand): Expr {
  const [a, b] = promote(left, right);
  if (!isComplex(a.dtype)) return compare('Equal', a, b);
  return partsOf(a)
    .map((part, index) => equal(part, partsOf(b)[index]))
    .reduce(and);
}

export function not(operand: Operand): Expr {
  const x = cast(operand, 'bool');
  return (x.op === 'Not' && x.inputs[0]) || unary('Not', x);
}

/** A constant operand decides the result or drops out, which is what ends the unrolling of a loop. */
function logical(op: string, left: Operand, right: Operand, deciding: number): Expr {
  const a = cast(left, 'bool');
  const b = cast(right, 'bool');
  for (const [x, other] of [
    [a, b],
    [b, a],
  ]) {
    if (x.rank === 0 && x.data) return x.data[0] === deciding ? expand(x, other.shape) : other;
  }
  return elementwise(op, [a, b], 'bool');
}

export const and = (a: Operand, b: Operand): Expr => logical('And', a, b, 0);
export const or = (a: Operand, b: Operand): Expr => logical('Or', a, b, 1);
export const xor = (a: Operand, b: Operand): Expr =>
  elementwise('Xor', [cast(a, 'bool'), cast(b, 'bool')], 'bool');

export function isNan(x: Expr): Expr {
  if (isComplex(x.dtype)) return or(isNan(partsOf(x)[0]), isNan(partsOf(x)[1]));
  return isFloat(x.dtype) ? elementwise('IsNaN', [x], 'bool') : full(x.shape, 0, 'bool');
}

export function where(condition: Expr, whenTrue: Operand, whenFalse: Operand): Expr {
  const [a, b] = promote(whenTrue, whenFalse);
  if (isComplex(a.dtype)) return onParts(a, (part, index) => where(condition, part, partsOf(b)[index]));
  if (a.dtype === 'bool') return or(and(condition, a), and(not(condition), b));
  return elementwise('Where', [cast(condition, 'bool'), a, b], a.dtype);
}

function extreme(op: 'Max' | 'Min', left: Operand, right: Operand): Expr {
  const [a, b] = promote(left, right);
  if (isFloat(a.dtype)) return elementwise(op, [a, b], a.dtype);
  return where(op === 'Max' ? less(b, a) : less(a, b), a, b);
}

export const maximum = (a: Operand, b: Operand): Expr => extreme('Max', a, b);
export const minimum = (a: Operand, b: Operand): Expr => extreme('Min', a, b);

export function clamp(x: Expr, low?: Operand, high?: Operand): Expr {
  const raised = low === undefined ? x : maximum(x, low);
  return high === undefined ? raised : minimum(raised, high);
}

/** Makes the model fail at run time where the current code is reached and any of `failed` holds. */
export function failWhere(failed: Expr, message: string): void {
  if (failed.size === 0 || (failed.data && !failed.data.some(Boolean))) return;
  const { path, checks } = tape();
  check(path || !failed.data, message);
  const any =
    failed.rank === 0 ? failed : node('ReduceMax', [failed], { dtype: 'bool', shape: [] }, { keepdims: 0 });
  checks.push({ failed: path ? and(path, any) : any, message });
}

function realMatmul(a: Expr, b: Expr): Expr {
  const [rows, inner] = a.shape.slice(-2);
  const shape = [...broadcastShape(a.shape.slice(0, -2), b.shape.slice(0, -2)), rows, b.shape[b.rank - 1]];
  if (inner === 0) return full(shape, 0, a.dtype);
  // One tall product is faster than a batch of small ones.
  if (b.rank === 2 && a.rank > 2) return reshape(realMatmul(reshape(a, [a.size / inner, inner]), b), shape);
  return node('MatMul', [a, b], { dtype: a.dtype, shape });
}

export function matmul(a: Expr, b: Expr): Expr {
  check(a.rank > 0 && b.rank > 0, 'a matrix product needs tensors with dimensions');
  if (a.rank === 1) return squeeze(matmul(unsqueeze(a, 0), b), b.rank === 1 ? -1 : -2);
  if (b.rank === 1) return squeeze(matmul(a, unsqueeze(b, 1)), -1);
  check(
    a.shape.at(-1) === b.shape.at(-2),
    () => `${show(a.shape)} and ${show(b.shape)} cannot be multiplied`,
  );
  return product(a, b, resultType(a, b), realMatmul);
}
