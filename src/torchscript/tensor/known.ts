import { Unsupported } from '../errors.js';
import { type Data, isComplex, isIntegral, toNumbers } from './dtype.js';
import type { Expr } from './expr.js';
import { fold } from './fold.js';
import { tape } from './tape.js';

const FOLDING_EFFORT = 200;
const LARGEST_SHARED_QUESTION = 16;

/** Thrown by an operator that cannot go on without a tensor's values. It is called again once they are known. */
export class ValueNeeded {
  constructor(
    readonly expr: Expr,
    /** Values of a one-element tensor that would lead the model elsewhere, to be tried when it is loaded. */
    readonly alternatives: readonly number[] = [],
  ) {}
}

/** The values of a tensor, if they follow from constants and from what is already known. */
export function knownData(expr: Expr): Data | undefined {
  const { known } = tape();
  let effort = known.size === 0 ? 0 : FOLDING_EFFORT;
  const dataOf = (x: Expr): Data | undefined =>
    x.data ?? known.get(x) ?? (effort-- > 0 ? fold(x, dataOf) : undefined);
  return dataOf(expr);
}

/** The few integers that `expr` is picked from, so that one question serves all of them. */
function sourceOf(expr: Expr): Expr {
  const [input] = expr.inputs;
  const picked = ['Reshape', 'Slice', 'Cast'].includes(expr.op);
  return picked &&
    input &&
    isIntegral(input.dtype) &&
    input.size <= LARGEST_SHARED_QUESTION &&
    !knownData(input)
    ? sourceOf(input)
    : expr;
}

export function dataOf(expr: Expr, alternatives?: readonly number[]): Data {
  if (isComplex(expr.dtype)) throw new Unsupported('on complex numbers');
  const data = knownData(expr);
  if (data) return data;
  throw new ValueNeeded(alternatives || expr.dtype === 'bool' ? expr : sourceOf(expr), alternatives);
}

export const numbersOf = (expr: Expr, alternatives?: readonly number[]): number[] =>
  toNumbers(dataOf(expr, alternatives));

export const isTrue = (condition: Expr): boolean => numbersOf(condition, [0, 1])[0] !== 0;
