import { Selection } from '../evaluate/selection.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import { List, Tuple, type Value } from '../evaluate/values.js';
import { Expr } from '../tensor/expr.js';
import { sameDims } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { type ArgumentsOf, Signature } from './signature.js';

/** An Expr becomes a new tensor, and an array a tuple. */
export type Result = Value | Expr | readonly (Expr | Value)[];

/** One overload of an operator. */
export interface Operator {
  /** The operator's name and its aliases, without `torch.` or `ops.prim.`. */
  names: readonly string[];
  /** Undefined if the arguments are not those of this overload. */
  call(args: readonly Value[], named: ReadonlyMap<string, Value>): Value | undefined;
}

export function toValue(result: Result): Value {
  if (result instanceof Expr) return TensorRef.of(result);
  return Array.isArray(result) ? new Tuple(result.map(toValue)) : (result as Value);
}

export const tensorList = (values: readonly Expr[]): List => new List(values.map(toValue));

/** `names` are separated by spaces. */
export function op<const S extends string>(
  names: string,
  signature: S,
  apply: (...args: ArgumentsOf<S>) => Result,
): Operator {
  const parsed = new Signature(signature);
  return {
    names: names.split(' '),
    call(args, named) {
      const bound = parsed.bind(args, named);
      return bound && toValue(apply(...(bound as ArgumentsOf<S>)));
    },
  };
}

/** An operator on any number of arguments. */
export function variadic(names: string, apply: (args: readonly Value[]) => Value | undefined): Operator {
  return { names: names.split(' '), call: apply };
}

/** The selection among the arguments, if the others have the same mask or are the same for every row. */
function sharedSelection(args: readonly Value[]): Selection | undefined {
  const selection = args.map(Selection.behind).find(Boolean);
  const fits = (value: Value): boolean => {
    const other = Selection.behind(value);
    if (other) return other.mask === selection?.mask && sameDims(other.rowShape, selection.rowShape);
    return !(value instanceof TensorRef) || value.value.rank <= (selection?.rowShape.length ?? 0);
  };
  return selection && args.every(fits) ? selection : undefined;
}

/** Applies an operator to all that selections were made from, unless it may fail on values that they leave out. */
function onSources(
  operator: Operator,
  args: readonly Value[],
  named: ReadonlyMap<string, Value>,
): TensorRef | undefined {
  const shared = sharedSelection([...args, ...named.values()]);
  if (!shared) return undefined;
  const sourceOf = (value: Value): Value => {
    const selection = Selection.behind(value);
    return selection ? TensorRef.of(selection.source) : value;
  };
  const { checks } = tape();
  const earlier = checks.length;
  const result = operator.call(
    args.map(sourceOf),
    new Map([...named].map(([name, value]) => [name, sourceOf(value)])),
  );
  const mayFail = checks.splice(earlier).length > 0;
  return result instanceof TensorRef && !mayFail
    ? new TensorRef(new Selection(result.value, shared.mask))
    : undefined;
}

/** An operator that works value by value. Its result is laid out like its operand, as in PyTorch. */
export function pointwise<const S extends string>(
  names: string,
  signature: S,
  apply: (...args: ArgumentsOf<S>) => Expr,
): Operator {
  const plain = op(names, signature, apply);
  return {
    names: plain.names,
    call(args, named) {
      const tensors = args.filter((value) => value instanceof TensorRef);
      if (tensors.length === 0) return undefined;
      const result = onSources(plain, args, named) ?? plain.call(args, named);
      if (!(result instanceof TensorRef) || Selection.behind(result)) return result;
      return (
        tensors.find(({ value }) => sameDims(value.shape, result.value.shape))?.like(result.value) ?? result
      );
    },
  };
}
