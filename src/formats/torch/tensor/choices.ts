import {
  abs,
  add,
  and,
  div,
  equal,
  failWhere,
  floor,
  greater,
  isNan,
  lessOrEqual,
  matmul,
  mul,
  not,
  or,
  square,
  sub,
  where,
} from './arithmetic.js';
import { isFloat } from './dtype.js';
import { inOrder } from './emit.js';
import { constant, Expr, positions } from './expr.js';
import { isInfinite, pow, remainder } from './functions.js';
import { flatten, narrow, transpose, unsqueeze } from './layout.js';
import { cast } from './promotion.js';
import { extremum, sum } from './reductions.js';
import { tape } from './tape.js';

// The sign of an eigenvector or singular vector is open, and so is the basis where values are equal. PyTorch's
// depend on its LAPACK. So what follows from such vectors is computed for several choices, which must agree.

export const CHOICE_MATTERS =
  'The result depends on the sign of a vector from svd or eigh, or on the choice among vectors of equal value, ' +
  'and PyTorch leaves those open. Fix the signs in the model, for instance by making the largest entry of each ' +
  'vector positive, or compute the vectors before saving.';

/** Values count as equal if they are this close, relative to the largest. */
const TIE = 1e-12;
const RELATIVE_TOLERANCE = 1e-4;
const ABSOLUTE_TOLERANCE = 1e-6;

/** Choice 0 changes nothing. Choice n negates the vectors whose number has bit n set, counting from 1. */
const choiceNumber = (number: number): Expr => new Expr('#choice', 'float64', [], [], { number });

/** A reflection within each group of equal values. It leaves alone a value that has no equal. */
function mixingOfTies(values: Expr): Expr {
  const count = values.shape[values.rank - 1];
  const row = unsqueeze(values, -2);
  const largest = extremum(abs(row), true, [values.rank], true);
  const tied = cast(lessOrEqual(abs(sub(row, transpose(row))), mul(largest, TIE)), 'float64');
  const direction = constant('float64', [1, count], (index) => Math.sqrt(index + 2));
  const along = mul(tied, direction);
  const projection = div(mul(along, transpose(direction)), sum(square(along), [values.rank], true));
  return sub(mul(projection, 2), cast(equal(positions([count, 1]), positions([count])), 'float64'));
}

/**
 * Marks the columns of float64 matrices as open. The columns of each belong to the first of `values`, and
 * they change together, so that the product of the factors stays the same.
 */
export function withOpenSigns(values: Expr, matrices: readonly Expr[]): Expr[] {
  const open = (tape().openVectors ??= { count: 0, choice: choiceNumber(0) });
  const first = open.count + 1;
  open.count += values.size;
  const changed = greater(open.choice, 0);
  const numbers = constant('float64', values.shape, (index) => first + index);
  const shifted = floor(div(numbers, pow(2, sub(open.choice, 1))));
  const signs = sub(1, mul(remainder(shifted, 2), 2));
  return matrices.map((vectors) => {
    const own = (x: Expr): Expr => narrow(x, -1, 0, vectors.shape[vectors.rank - 1]);
    return where(
      changed,
      mul(matmul(vectors, mixingOfTies(own(values))), unsqueeze(own(signs), -2)),
      vectors,
    );
  });
}

/** A copy of the last of `ordered` in which one expression stands for another. */
function replaced(ordered: readonly Expr[], old: Expr, fresh: Expr): Expr {
  const copies = new Map([[old, fresh]]);
  for (const x of ordered) {
    if (!x.inputs.some((input) => input && copies.has(input))) continue;
    const inputs = x.inputs.map((input) => input && (copies.get(input) ?? input));
    copies.set(x, new Expr(x.op, x.dtype, x.shape, inputs, x.attributes, undefined, x.outputCount));
  }
  return copies.get(ordered[ordered.length - 1]) ?? fresh;
}

function agrees(result: Expr, other: Expr): Expr {
  if (!isFloat(result.dtype)) return equal(result, other);
  const sizes = where(or(isNan(result), isInfinite(result)), 0, abs(result));
  const tolerance = add(mul(extremum(flatten(sizes), true, [0]), RELATIVE_TOLERANCE), ABSOLUTE_TOLERANCE);
  const same = or(equal(result, other), and(isNan(result), isNan(other)));
  return or(same, lessOrEqual(abs(sub(result, other)), tolerance));
}

/** With a choice for each bit, every vector is negated once, and once without any given other one. */
export function failWhereChoicesMatter(result: Expr): void {
  const open = tape().openVectors;
  if (!open) return;
  const ordered = inOrder([result]);
  if (!ordered.includes(open.choice)) return;
  for (let bit = 1; 2 ** (bit - 1) <= open.count; bit++)
    failWhere(not(agrees(result, replaced(ordered, open.choice, choiceNumber(bit)))), CHOICE_MATTERS);
}
