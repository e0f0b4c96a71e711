import { Unsupported } from '../errors.js';
import { TensorRef } from '../evaluate/tensor-ref.js';
import {
  Complex,
  concrete,
  Dict,
  isNumeric,
  isSequence,
  List,
  type Plain,
  toScalar,
  typeOfNumber,
  type Value,
} from '../evaluate/values.js';
import { type Dtype, dtypeOf } from '../tensor/dtype.js';
import type { Expr } from '../tensor/expr.js';
import type { Scalar } from '../tensor/promotion.js';
import { tape } from '../tensor/tape.js';

// A signature reads like PyTorch's schema of the operator: `Tensor self, ints? dim, bool keepdim=false`.
// `?` takes None, which is also the default then, and gives undefined.

/** What an operator's function receives for each kind of parameter. */
interface Kinds {
  /** The values that a tensor has now. */
  Tensor: Expr;
  /** The tensor itself, for views and writes. */
  Ref: TensorRef;
  Tensors: Expr[];
  /** A tensor or a number, which may depend on the data. */
  Operand: Expr | Scalar;
  /** A number as the program has it, which may depend on the data. */
  Number: Plain | Scalar;
  int: number;
  float: number;
  bool: boolean;
  str: string;
  /** One integer counts as a list of it. */
  ints: number[];
  sizes: number[];
  floats: number[];
  dtype: Dtype;
  List: List;
  Dict: Dict;
  /** A list or a tuple. */
  items: readonly Value[];
  any: Value;
}

type ArgumentOf<P> = P extends `${infer K extends keyof Kinds}? ${string}`
  ? Kinds[K] | undefined
  : P extends `${infer K extends keyof Kinds} ${string}`
    ? Kinds[K]
    : never;

export type ArgumentsOf<S extends string> = S extends ''
  ? []
  : S extends `${infer First}, ${infer Rest}`
    ? [ArgumentOf<First>, ...ArgumentsOf<Rest>]
    : [ArgumentOf<S>];

/** Gives the conversion if the value fits. It is put off, since it may need the values of a tensor. */
type Matcher<T> = (value: Value) => (() => T) | false;

const isOf = (value: Value, dtype: Dtype): value is Plain | Scalar =>
  isNumeric(value) && typeOfNumber(value) === dtype;

const tensor: Matcher<Expr> = (value) => value instanceof TensorRef && (() => value.value);
const int: Matcher<number> = (value) => isOf(value, 'int64') && (() => Number(concrete(value)));
const float: Matcher<number> = (value) =>
  isNumeric(value) && !isOf(value, 'bool') && (() => Number(concrete(value)));

function listOf<T>(matchItem: Matcher<T>, single = false): Matcher<T[]> {
  return (value) => {
    if (!isSequence(value) && !single) return false;
    const items = isSequence(value) ? value.items : [value];
    tape().spend(items.length);
    const conversions = items.map(matchItem).filter((convert) => convert !== false);
    return conversions.length === items.length && (() => conversions.map((convert) => convert()));
  };
}

const MATCHERS: { [K in keyof Kinds]: Matcher<Kinds[K]> } = {
  Tensor: tensor,
  Ref: (value) => value instanceof TensorRef && (() => value),
  Tensors: listOf(tensor),
  Operand: (value) => (isNumeric(value) || value instanceof Complex ? () => toScalar(value) : tensor(value)),
  Number: (value) => isNumeric(value) && (() => value),
  int,
  float,
  bool: (value) => isOf(value, 'bool') && (() => Boolean(concrete(value))),
  str: (value) => typeof value === 'string' && (() => value),
  ints: listOf(int, true),
  sizes: listOf(int),
  floats: listOf(float),
  dtype: (value) => isOf(value, 'int64') && (() => dtypeOf(Number(concrete(value)))),
  List: (value) => value instanceof List && (() => value),
  Dict: (value) => value instanceof Dict && (() => value),
  items: (value) => isSequence(value) && (() => value.items),
  any: (value) => () => value,
};

/** Arguments that say where and how a tensor is stored, and change no value. */
const STORAGE_ARGUMENTS = new Set([
  'layout',
  'device',
  'pin_memory',
  'memory_format',
  'requires_grad',
  'non_blocking',
]);

interface Parameter {
  name: string;
  match: Matcher<unknown>;
  optional: boolean;
  fallback?: Value;
}

function parseDefault(text: string): Value {
  if (text === 'true' || text === 'false') return text === 'true';
  if (/^-?\d+$/.test(text)) return BigInt(text);
  return Number.isNaN(Number(text)) ? text : Number(text);
}

export class Signature {
  private readonly parameters: Parameter[];

  constructor(text: string) {
    this.parameters = (text ? text.split(', ') : []).map((parameter) => {
      const [kind, name, fallback] = parameter.split(/[ =]/);
      const match = MATCHERS[kind.replace('?', '') as keyof Kinds];
      return { name, match, optional: kind.endsWith('?'), fallback: fallback && parseDefault(fallback) };
    });
  }

  /** The arguments for the operator's function, or undefined if the call is not one of this signature. */
  bind(args: readonly Value[], named: ReadonlyMap<string, Value>): unknown[] | undefined {
    const { parameters } = this;
    // An optional argument of a tensor operator that is unknown here asks for nothing if it is None.
    const harmless = (value: Value): boolean => value === null && args[0] instanceof TensorRef;
    if (!args.slice(parameters.length).every(harmless)) return undefined;
    for (const [name, value] of named) {
      if (name === 'layout' && value !== null && value !== 0n) throw new Unsupported('sparse layout');
      const index = parameters.findIndex((parameter) => parameter.name === name);
      if (index < 0 ? !STORAGE_ARGUMENTS.has(name) && !harmless(value) : index < args.length)
        return undefined;
    }
    const conversions: (() => unknown)[] = [];
    for (const [index, { name, match, optional, fallback }] of parameters.entries()) {
      const value = index < args.length ? args[index] : named.has(name) ? named.get(name) : fallback;
      const convert =
        optional && (value ?? null) === null ? () => undefined : value !== undefined && match(value);
      if (!convert) return undefined;
      conversions.push(convert);
    }
    return conversions.map((convert) => convert());
  }
}
