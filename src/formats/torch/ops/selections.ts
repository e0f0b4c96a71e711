import { countTrue, Selection } from '../evaluate/selection.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { isSequence, itemOf, List, type Value } from '../evaluate/values.js';
import {
  add,
  and,
  clamp,
  div,
  equal,
  failWhere,
  isNan,
  mul,
  not,
  or,
  sqrt,
  square,
  sub,
  where,
} from '../tensor/arithmetic.js';
import { isFloat } from '../tensor/dtype.js';
import type { Expr } from '../tensor/expr.js';
import { roundedDivision } from '../tensor/functions.js';
import { expand, flatten, gather, reshape } from '../tensor/layout.js';
import { cast } from '../tensor/promotion.js';
import { all, any, extremum, sorted, spreadNan, sum } from '../tensor/reductions.js';
import { repeated, sizeOf } from '../tensor/shape.js';
import { type Operator, type Result, toValue } from './operator.js';
import { linear } from './products.js';

// Operators on `x[mask]` that are computed from `x` and `mask`, so that one graph serves all counts.

function onSelection(
  name: string,
  apply: (selection: Selection, rest: readonly Value[]) => Result | undefined,
): Operator {
  return {
    names: [name],
    call([first, ...rest], named) {
      const selection = named.size === 0 ? Selection.behind(first) : undefined;
      const result = selection && apply(selection, rest);
      return result === undefined ? undefined : toValue(result);
    },
  };
}

/** Reduces dimension 0 of `x` where `mask`, which has a value for each of its rows, holds. */
type Reduce = (x: Expr, mask: Expr, unbiased: boolean) => Expr;

const isFirstDimension = (value: Value): boolean =>
  isSequence(value) && value.items.length === 1 && value.items[0] === 0n;

/** Over all values or over `dim=[0]`. The truth values that may follow are `unbiased`, if it has that, and `keepdim`. */
function reduction(name: string, reduce: Reduce, hasUnbiased = false): Operator {
  return onSelection(name, ({ source, mask, rowShape }, rest) => {
    const byRows = isFirstDimension(rest[0] ?? null);
    const flags = rest.slice(Number(byRows));
    const fits =
      flags.length <= Number(hasUnbiased) + Number(byRows) &&
      flags.every((flag) => typeof flag === 'boolean');
    if (!fits || !(isFloat(source.dtype) || ['sum', 'any', 'all'].includes(name))) return undefined;
    const [unbiased = true, keep = false] = hasUnbiased ? flags : [true, ...flags];
    const rows = reshape(source, [mask.size, ...rowShape]);
    const chosen = reshape(mask, [mask.size, ...repeated(1, rowShape.length)]);
    if (!byRows) return reduce(flatten(rows), flatten(expand(chosen, rows.shape)), unbiased);
    return reshape(reduce(rows, chosen, unbiased), keep ? [1, ...rowShape] : rowShape);
  });
}

const total = (x: Expr, mask: Expr): Expr => sum(where(mask, x, cast(0, x.dtype)), [0]);
const count = (x: Expr, mask: Expr): Expr => cast(countTrue(mask), x.dtype);
const average = (x: Expr, mask: Expr): Expr => div(total(x, mask), count(x, mask));

function spread(x: Expr, mask: Expr, unbiased: boolean): Expr {
  const rough = sub(x, average(x, mask));
  // The second mean is the rounding error of the first, without which equal values have no spread.
  const deviation = sub(rough, average(rough, mask));
  return div(total(square(deviation), mask), clamp(sub(count(x, mask), Number(unbiased)), 0));
}

function extreme(x: Expr, mask: Expr, largest: boolean): Expr {
  failWhere(not(any(mask, [0])), 'an empty tensor has no largest or smallest value');
  return extremum(where(mask, x, largest ? -Infinity : Infinity), largest, [0]);
}

function median(x: Expr, mask: Expr): Expr {
  const [values] = sorted(where(and(mask, not(isNan(x))), x, Infinity), 0);
  const middle = gather(values, 0, roundedDivision(clamp(add(countTrue(mask), -1), 0), 2, 'floor'));
  return where(equal(countTrue(mask), 0), NaN, spreadNan(middle, where(mask, x, 0), [0], false));
}

export const SELECTIONS: Operator[] = [
  onSelection('numel', ({ mask, rowShape }) => itemOf(mul(countTrue(mask), sizeOf(rowShape)))),
  onSelection('len', ({ mask }) => itemOf(countTrue(mask))),
  onSelection('dim', ({ rowShape }) => BigInt(rowShape.length + 1)),
  onSelection('size', ({ mask, rowShape }, [dim]) => {
    const sizes = [itemOf(countTrue(mask)), ...rowShape.map(BigInt)];
    return dim === undefined ? new List(sizes) : typeof dim === 'bigint' ? sizes.at(Number(dim)) : undefined;
  }),
  onSelection('linear', ({ source, mask, rowShape }, [weight, bias = null]) =>
    rowShape.length > 0 && weight instanceof TensorRef && (bias === null || bias instanceof TensorRef)
      ? new TensorRef(new Selection(linear(source, weight.value, bias?.value), mask))
      : undefined,
  ),
  reduction('sum', total),
  reduction('mean', average),
  reduction('var', spread, true),
  reduction('std', (x, mask, unbiased) => sqrt(spread(x, mask, unbiased)), true),
  ...['max', 'amax', 'min', 'amin'].map((name) =>
    reduction(name, (x, mask) => extreme(x, mask, name.endsWith('max'))),
  ),
  reduction('median', median),
  reduction('any', (x, mask) => any(and(mask, x), [0])),
  reduction('all', (x, mask) => all(or(not(mask), x), [0])),
];
