import { countTrue, Selection } from '../evaluate/selection.js';
import { itemOf, List, type Value } from '../evaluate/values.js';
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
import { flatten, gather } from '../tensor/layout.js';
import { cast } from '../tensor/promotion.js';
import { all, any, extremum, sorted, spreadNan, sum } from '../tensor/reductions.js';
import { sizeOf } from '../tensor/shape.js';
import { type Operator, type Result, toValue } from './operator.js';

// Sizes and whole reductions of `x[mask]`, computed from `x` and `mask` so that one graph serves all counts.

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

/** For a selection of single floats or truth values. `flag` is the one further argument that may be given. */
function reduction(
  name: string,
  reduce: (x: Expr, mask: Expr, flag: boolean) => Expr,
  takesFlag = false,
): Operator {
  return onSelection(name, ({ source, mask, rowShape }, rest) => {
    const plain = rest.length === 0 || (takesFlag && rest.length === 1 && typeof rest[0] === 'boolean');
    const typeFits = ['sum', 'any', 'all'].includes(name) || isFloat(source.dtype);
    return plain && typeFits && rowShape.length === 0
      ? reduce(flatten(source), flatten(mask), rest[0] !== false)
      : undefined;
  });
}

const total = (x: Expr, mask: Expr): Expr => sum(where(mask, x, cast(0, x.dtype)), [0]);
const count = (x: Expr, mask: Expr): Expr => cast(countTrue(mask), x.dtype);
const average = (x: Expr, mask: Expr): Expr => div(total(x, mask), count(x, mask));

const spread = (x: Expr, mask: Expr, unbiased: boolean): Expr =>
  div(total(square(sub(x, average(x, mask))), mask), clamp(sub(count(x, mask), Number(unbiased)), 0));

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
  reduction('sum', total),
  reduction('mean', average),
  reduction('var', spread, true),
  reduction('std', (x, mask, unbiased) => sqrt(spread(x, mask, unbiased)), true),
  reduction('max', (x, mask) => extreme(x, mask, true)),
  reduction('min', (x, mask) => extreme(x, mask, false)),
  reduction('median', median),
  reduction('any', (x, mask) => any(and(mask, x), [0])),
  reduction('all', (x, mask) => all(or(not(mask), x), [0])),
];
