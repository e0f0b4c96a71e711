import { Unsupported } from '../errors.js';
import { type Data, isComplex, isIntegral, toNumbers } from './dtype.js';
import type { Expr } from './expr.js';
import { fold, isFoldable } from './fold.js';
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
  if (expr.data || known.size === 0) return expr.data;
  const seen = new Map<Expr, Data | undefined>();
  const lookUp = (x: Expr): Data | undefined => {
    if (!seen.has(x) && seen.size < FOLDING_EFFORT) {
      seen.set(x, undefined);
      seen.set(x, x.data ?? known.get(x) ?? fold(x, lookUp));
    }
    return seen.get(x);
  };
  const data = lookUp(expr);
  tape().spend(seen.size);
  return data;
}

/** The short list of integers that `expr` is computed from, such as the periods of a window, or else itself. */
function sourceOf(expr: Expr): Expr {
  const reached = new Set([expr]);
  const sources: Expr[] = [];
  for (const x of reached) {
    if (reached.size > FOLDING_EFFORT) return expr;
    if (x.data || tape().known.has(x)) continue;
    const inputs = x.inputs.filter((input) => input !== undefined);
    const small = inputs.every(({ dtype, size }) => isIntegral(dtype) && size <= LARGEST_SHARED_QUESTION);
    if (small && isFoldable(x.op)) inputs.forEach((input) => reached.add(input));
    else sources.push(x);
  }
  return sources.length === 1 && sources[0].size > 1 ? sources[0] : expr;
}

export function dataOf(expr: Expr, alternatives?: readonly number[]): Data {
  if (isComplex(expr.dtype)) throw new Unsupported('on complex numbers');
  const data = knownData(expr);
  if (data) return data;
  // One question for the source serves all the numbers that come from it.
  throw new ValueNeeded(alternatives ? expr : sourceOf(expr), alternatives);
}

export function numbersOf(expr: Expr, alternatives?: readonly number[]): number[] {
  tape().spend(expr.size / 4);
  return toNumbers(dataOf(expr, alternatives));
}

export const isTrue = (condition: Expr): boolean => numbersOf(condition, [0, 1])[0] !== 0;
