import { ELEMENT_CODES } from '../../../onnx/graph.js';
import {
  categoryOf,
  complexType,
  type Dtype,
  isComplex,
  isFloat,
  isIntegral,
  realType,
  widerType,
} from './dtype.js';
import { complexOf, constant, Expr, node, onParts, partsOf } from './expr.js';
import { expand } from './layout.js';
import type { Dims } from './shape.js';
import { tape } from './tape.js';

/** A Python number: a tensor without dimensions that has no say in the width of a result. */
export class Scalar {
  constructor(readonly expr: Expr) {}
}

export type Operand = Expr | Scalar | number;

export function exprOf(operand: Operand): Expr {
  if (typeof operand !== 'number') return operand instanceof Scalar ? operand.expr : operand;
  return constant(Number.isSafeInteger(operand) ? 'int64' : 'float64', [], [operand]);
}

export function cast(operand: Operand, dtype: Dtype): Expr {
  if (typeof operand === 'number' && !isComplex(dtype)) return constant(dtype, [], [operand]);
  const x = exprOf(operand);
  if (x.dtype === dtype) return x;
  const real = realType(dtype);
  if (isComplex(x.dtype)) {
    return isComplex(dtype) ? onParts(x, (part) => cast(part, real)) : cast(partsOf(x)[0], real);
  }
  if (isComplex(dtype)) return complexOf(cast(x, real), full(x.shape, 0, real));
  return node('Cast', [x], { dtype, shape: x.shape }, { to: ELEMENT_CODES[real] });
}

export const full = (shape: Dims, value: Operand, dtype: Dtype): Expr => expand(cast(value, dtype), shape);

/** The type that a Python number has in a tensor of its own. */
export const defaultType = (dtype: Dtype): Dtype =>
  isComplex(dtype) ? 'complex64' : isFloat(dtype) ? 'float32' : dtype;

/** Tensors with dimensions decide; those without, and then numbers, count only if of a higher category. */
export function resultType(...operands: Operand[]): Dtype {
  const tiers: (Dtype | undefined)[] = [];
  for (const operand of operands) {
    const tier = operand instanceof Expr ? Number(operand.rank === 0) : 2;
    const dtype = operand instanceof Expr ? operand.dtype : defaultType(exprOf(operand).dtype);
    tiers[tier] = widerType(tiers[tier] ?? dtype, dtype);
  }
  return tiers
    .filter((dtype) => dtype !== undefined)
    .reduceRight((weaker, stronger) => {
      if (categoryOf(weaker) <= categoryOf(stronger)) return stronger;
      return isComplex(weaker) && isFloat(stronger) ? complexType(stronger) : weaker;
    });
}

export function promote(...operands: Operand[]): Expr[] {
  const dtype = resultType(...operands);
  return operands.map((operand) => cast(operand, dtype));
}

/** As `promote`, for operators whose results are floats even for integers. */
export function promoteToFloat(...operands: Operand[]): Expr[] {
  const dtype = resultType(...operands);
  return operands.map((operand) => cast(operand, isIntegral(dtype) ? 'float32' : dtype));
}

export const toFloat = (x: Expr): Expr => promoteToFloat(x)[0];

/** PyTorch would refuse to apply float64 weights to the float32 input, so the model is given float64. */
export class NeedsDoubleInput extends Error {}

/** Promotes the operands of a layer, which in PyTorch must have one precision to begin with. */
export function layerOperands(...operands: Expr[]): Expr[] {
  const has = (dtype: Dtype): boolean => operands.some((x) => realType(x.dtype) === dtype);
  if (tape().precision === 'float32' && has('float32') && has('float64')) throw new NeedsDoubleInput();
  const dtype = resultType(...operands);
  return operands.map((x) => cast(x, isComplex(x.dtype) ? dtype : realType(dtype)));
}
