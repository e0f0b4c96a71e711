import type { FunctionDefinition } from '../code/syntax.js';
import { check, overLimit } from '../errors.js';
import { type Data, type Dtype, isComplex, isFloat } from '../tensor/dtype.js';
import { complexOf, constant, type Expr, partsOf } from '../tensor/expr.js';
import { dataOf, isTrue } from '../tensor/known.js';
import { reshape } from '../tensor/layout.js';
import { cast, Scalar } from '../tensor/promotion.js';
import { Cell, tape } from '../tensor/tape.js';
import type { TensorRef } from './tensor-ref.js';

/** Python's `int` is a bigint, and its `float` a number. */
export type Plain = boolean | bigint | number;

/** A value of the model's program. A Scalar is a number that is known only at run time. */
export type Value =
  | null
  | Plain
  | string
  | Scalar
  | Complex
  | TensorRef
  | Tuple
  | List
  | Dict
  | Instance
  | EnumMember
  | Path
  | Closure
  | Opaque
  | Marker;

export class Complex {
  constructor(
    readonly real: number,
    readonly imaginary: number,
  ) {}
}

export class Tuple {
  constructor(
    readonly items: readonly Value[],
    /** The names of a NamedTuple. */
    readonly fields: readonly string[] = [],
  ) {}
}

export class List extends Cell<Value[]> {
  get items(): readonly Value[] {
    return this.content;
  }
}

export class Dict extends Cell<Map<Value, Value>> {}

export class Instance extends Cell<Map<string, Value>> {
  constructor(readonly className: string) {
    super(new Map());
  }
}

export class EnumMember {
  constructor(
    readonly className: string,
    readonly value: Value,
  ) {}
}

/** A dotted name that is no variable: an operator, a class, a function or the start of one. */
export class Path {
  constructor(readonly name: string) {}
}

export class Closure {
  constructor(
    readonly definition: FunctionDefinition,
    readonly variables: ReadonlyMap<string, Value>,
  ) {}
}

/** Something in the file that cannot be converted, which is no error until it is used. */
export class Opaque {
  constructor(readonly description: string) {}
}

export class Marker {
  constructor(readonly meaning: string) {}
}

export const CPU = new Marker('cpu');
export const UNINITIALIZED = new Marker('uninitialized');
/** The result of an unsupported operator. The evaluation goes on with it, to find the others. */
export const UNKNOWN = new Marker('unknown');

export const isPlain = (value: Value): value is Plain =>
  typeof value === 'bigint' || typeof value === 'number' || typeof value === 'boolean';

export const isNumeric = (value: Value): value is Plain | Scalar => isPlain(value) || value instanceof Scalar;

export const isSequence = (value: Value): value is List | Tuple =>
  value instanceof List || value instanceof Tuple;

export const intList = (values: readonly number[]): List => new List(values.map(BigInt));

export function typeOfNumber(value: Plain | Scalar): Dtype {
  if (value instanceof Scalar) return value.expr.dtype;
  return typeof value === 'bigint' ? 'int64' : typeof value === 'number' ? 'float64' : 'bool';
}

export function toScalar(value: Plain | Scalar | Complex): Scalar {
  if (value instanceof Scalar) return value;
  if (value instanceof Complex) {
    return new Scalar(complexOf(cast(value.real, 'float64'), cast(value.imaginary, 'float64')));
  }
  return new Scalar(constant(typeOfNumber(value), [], [typeof value === 'boolean' ? Number(value) : value]));
}

const plainOf = (dtype: Dtype, [value]: Data): Plain =>
  dtype === 'bool' ? value !== 0 : isFloat(dtype) ? Number(value) : BigInt(value);

/** The Python number in a tensor of one element. */
export function itemOf(tensor: Expr): Plain | Scalar | Complex {
  check(tensor.size === 1, `a tensor of ${tensor.size} values is used as one number`);
  if (isComplex(tensor.dtype)) {
    const [real, imaginary] = partsOf(tensor).map((part) => Number(dataOf(part)[0]));
    return new Complex(real, imaginary);
  }
  if (!tensor.variable) return plainOf(tensor.dtype, dataOf(tensor));
  const dtype = isFloat(tensor.dtype) ? 'float64' : tensor.dtype === 'bool' ? 'bool' : 'int64';
  return new Scalar(cast(reshape(tensor, []), dtype));
}

/** The number itself. If it depends on the data, each value that it takes gets a graph of its own. */
export function concrete(value: Plain | Scalar): Plain {
  if (!(value instanceof Scalar)) return value;
  return value.expr.dtype === 'bool' ? isTrue(value.expr) : plainOf(value.expr.dtype, dataOf(value.expr));
}

/** The depth of the next level of a container. A pickle can make one that holds itself. */
export function deeper(depth: number): number {
  if (depth >= tape().limits.nesting)
    throw overLimit("The model's values are nested too deeply", 'ain_max_nesting');
  tape().spend(1);
  return depth + 1;
}
