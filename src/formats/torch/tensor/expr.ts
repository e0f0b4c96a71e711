import { createHash } from 'node:crypto';
import type { Attributes } from '../../../onnx/graph.js';
import { Unsupported } from '../errors.js';
import { allocate, complexType, type Data, type Dtype, isComplex, realType, toData } from './dtype.js';
import type { ExprNode } from './expr-node.js';
import { fold } from './fold.js';
import { type Dims, sizeOf } from './shape.js';
import { tape } from './tape.js';

/** A node of the graph takes far more memory and time than a step of the model's code. */
const STEPS_PER_NODE = 40;
const LONGEST_LITERAL_KEY = 16;

/**
 * An immutable tensor of known type and shape: a constant, or an ONNX operator on others. Besides those of
 * ONNX there are `#input`, `#constant`, `#complex` (two parts), `#output` (one of several results) and
 * `#choice` (see choices.ts).
 */
export class Expr implements ExprNode {
  readonly id = tape().tick();
  /** Whether it depends on the model's input. */
  readonly variable: boolean;

  constructor(
    readonly op: string,
    readonly dtype: Dtype,
    readonly shape: Dims,
    readonly inputs: readonly (Expr | undefined)[] = [],
    readonly attributes: Attributes = {},
    readonly data?: Data,
    readonly outputCount = 1,
  ) {
    tape().spend(STEPS_PER_NODE);
    this.variable = op === '#input' || op === '#choice' || inputs.some((input) => input?.variable);
  }

  get rank(): number {
    return this.shape.length;
  }

  get size(): number {
    return sizeOf(this.shape);
  }
}

export interface TensorType {
  dtype: Dtype;
  shape: Dims;
}

function intern(key: string, create: () => Expr): Expr {
  const { expressions } = tape();
  tape().spend(1);
  const expr = expressions.get(key) ?? create();
  expressions.set(key, expr);
  return expr;
}

/** A constant from the file, which is not worth comparing with others. */
export const weights = (dtype: Dtype, shape: Dims, data: Data): Expr =>
  new Expr('#constant', dtype, shape, [], {}, data);

function constantOf(dtype: Dtype, shape: Dims, data: Data): Expr {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  const content =
    data.length <= LONGEST_LITERAL_KEY
      ? bytes.toString('hex')
      : createHash('sha256').update(bytes).digest('hex');
  return intern(`${dtype} ${shape} ${content}`, () => weights(dtype, shape, data));
}

/** A real constant, from its values or from a function of the row-major index. */
export function constant(
  dtype: Dtype,
  shape: Dims,
  values: ArrayLike<number | bigint> | ((index: number) => number),
): Expr {
  tape().admit(shape);
  const length = sizeOf(shape);
  tape().spendOnElements(length);
  const list =
    typeof values === 'function' ? new Float64Array(length).map((_, index) => values(index)) : values;
  return constantOf(dtype, shape, toData(dtype, list));
}

export const integers = (values: Dims): Expr => constant('int64', [values.length], values);

export const positions = (shape: Dims): Expr => constant('int64', shape, (index) => index);

export function complexOf(real: Expr, imaginary: Expr): Expr {
  const create = (): Expr => new Expr('#complex', complexType(real.dtype), real.shape, [real, imaginary]);
  return intern(`#complex ${real.id} ${imaginary.id}`, create);
}

/** The real and the imaginary part of a complex tensor. */
export const partsOf = (x: Expr): [Expr, Expr] => x.inputs as [Expr, Expr];

/** Applies a real operation that is linear or only moves values to both parts of a complex tensor. */
export function onParts(x: Expr, apply: (part: Expr, index: number) => Expr): Expr {
  return isComplex(x.dtype) ? complexOf(apply(partsOf(x)[0], 0), apply(partsOf(x)[1], 1)) : apply(x, 0);
}

function operation(
  op: string,
  inputs: readonly (Expr | undefined)[],
  { dtype, shape }: TensorType,
  attributes: Attributes,
  outputCount = 1,
): Expr {
  if (inputs.some((input) => input && isComplex(input.dtype))) throw new Unsupported('on complex numbers');
  tape().admit(shape);
  if (sizeOf(shape) === 0) return constantOf(realType(dtype), shape, allocate(dtype, 0));
  const key = `${op} ${inputs.map((input) => input?.id)} ${shape} ${JSON.stringify(attributes)} ${outputCount}`;
  return intern(key, () => {
    const data = fold({ op, dtype, shape, inputs, attributes }, (input) => input.data);
    if (!data) return new Expr(op, dtype, shape, inputs, attributes, undefined, outputCount);
    return op === 'Reshape' && data.length > LONGEST_LITERAL_KEY
      ? weights(dtype, shape, data)
      : constantOf(dtype, shape, data);
  });
}

/** An ONNX operator whose result has the given type. Small constant ones are computed at once. */
export function node(
  op: string,
  inputs: readonly (Expr | undefined)[],
  type: TensorType,
  attributes: Attributes = {},
): Expr {
  return operation(op, inputs, type, attributes);
}

export function nodeWithOutputs(
  op: string,
  inputs: readonly (Expr | undefined)[],
  types: readonly TensorType[],
  attributes: Attributes,
): Expr[] {
  const source = operation(op, inputs, types[0], attributes, types.length);
  return types.map((type, index) => node('#output', [source], type, { index }));
}
