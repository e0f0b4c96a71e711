import { AinodeError } from '../../../base/errors.js';
import { encodeModel } from '../../../onnx/encode.js';
import { ELEMENT_CODES, Graph } from '../../../onnx/graph.js';
import { isSmallInteger, realType, type RealType } from './dtype.js';
import type { Expr } from './expr.js';

/** A protocol buffer ends at 2 GB. */
const LARGEST_WEIGHT_BYTES = 2 ** 31 - 2 ** 26;

/** Operators that ONNX Runtime has for booleans and small integers. The others get such values as int32. */
const TAKES_NARROW_TYPES = new Set(
  'Cast Reshape Transpose Slice Concat  Expand Gather GatherElements Not And Or Xor'.split(' '),
);

/** The expressions that the roots depend on, each after its inputs. Graphs are too deep for recursion. */
export function inOrder(roots: readonly Expr[]): Expr[] {
  const reached = new Set(roots);
  for (const expr of reached) for (const input of expr.inputs) if (input) reached.add(input);
  return [...reached].sort((a, b) => a.id - b.id);
}

function emitOperation(graph: Graph, expr: Expr, inputs: string[]): string[] {
  const castTo = (name: string, type: RealType): string =>
    graph.op('Cast', [name], { to: ELEMENT_CODES[type] });
  const needsWidening = (x: Expr | undefined): boolean =>
    x !== undefined &&
    !TAKES_NARROW_TYPES.has(expr.op) &&
    (isSmallInteger(x.dtype) || (x.dtype === 'bool' && expr.op !== 'Where'));
  const widened = inputs.map((name, index) =>
    needsWidening(expr.inputs[index]) ? castTo(name, 'int32') : name,
  );
  const outputs = graph.opWithOutputs(expr.op, widened, expr.outputCount, expr.attributes);
  const narrow = needsWidening(expr) && expr.inputs.some((input) => input?.dtype === expr.dtype);
  return narrow ? [castTo(outputs[0], realType(expr.dtype))] : outputs;
}

/** The ONNX model that computes the named real tensors. It takes `inputs`. */
export function emitModel(
  outputs: ReadonlyMap<string, Expr>,
  inputs: ReadonlyMap<string, Expr> = new Map(),
): Uint8Array {
  const graph = new Graph();
  const names = new Map<Expr | undefined, string[]>([[undefined, ['']]]);
  const nameOf = (expr: Expr | undefined, index = 0): string => names.get(expr)?.[index] ?? '';
  for (const [name, input] of inputs)
    names.set(input, [graph.input(name, realType(input.dtype), input.shape)]);
  let weightBytes = 0;
  for (const expr of inOrder([...outputs.values()])) {
    if (expr.op === '#input') continue;
    weightBytes += expr.data?.byteLength ?? 0;
    if (expr.data) names.set(expr, [graph.constant(realType(expr.dtype), expr.shape, expr.data)]);
    else if (expr.op === '#choice')
      names.set(expr, [graph.constant('float64', [], Float64Array.of(Number(expr.attributes.number)))]);
    else if (expr.op === '#output') names.set(expr, [nameOf(expr.inputs[0], Number(expr.attributes.index))]);
    else
      names.set(
        expr,
        emitOperation(
          graph,
          expr,
          expr.inputs.map((source) => nameOf(source)),
        ),
      );
  }
  if (weightBytes > LARGEST_WEIGHT_BYTES) {
    throw new AinodeError(
      'unsupported',
      'The model has about 2 GB of weights or more, too many for one ONNX file.',
    );
  }
  for (const [name, expr] of outputs) graph.output(name, nameOf(expr), realType(expr.dtype), expr.shape);
  return encodeModel(graph);
}
