import { type Data, isIntegral, toData, toNumbers } from './dtype.js';
import type { ExprNode } from './expr-node.js';
import { range, sizeOf } from './shape.js';

// Traces compute sizes with tiny tensors. Those are folded here, and all other constants by ONNX Runtime.
const LARGEST_FOLDED = 256;

type Operation = Pick<ExprNode, 'op' | 'dtype' | 'shape' | 'inputs' | 'attributes'>;

const ELEMENTWISE = new Map<string, (a: number, b: number, c: number) => number | boolean>([
  ['Cast', (a) => a],
  ['Expand', (a) => a],
  ['Neg', (a) => -a],
  ['Abs', Math.abs],
  ['Floor', Math.floor],
  ['Ceil', Math.ceil],
  ['Sqrt', Math.sqrt],
  ['Log', Math.log],
  ['Not', (a) => !a],
  ['IsNaN', Number.isNaN],
  ['Add', (a, b) => a + b],
  ['Sub', (a, b) => a - b],
  ['Mul', (a, b) => a * b],
  ['Div', (a, b) => a / b],
  ['Max', (a, b) => Math.max(a, b)],
  ['Min', (a, b) => Math.min(a, b)],
  ['Equal', (a, b) => a === b],
  ['Less', (a, b) => a < b],
  ['LessOrEqual', (a, b) => a <= b],
  ['And', (a, b) => a && b],
  ['Or', (a, b) => a || b],
  ['Xor', (a, b) => a !== b],
  ['Where', (a, b, c) => (a ? b : c)],
]);

function compute({ op, shape, inputs, attributes }: Operation, values: number[][]): number[] | undefined {
  const size = sizeOf(shape);
  if (op === 'Concat') return attributes.axis === 0 ? values.flat() : undefined;
  if (op === 'Slice') {
    const [source, [start], , , [step]] = values;
    return inputs[0]?.rank === 1 ? range(size).map((index) => source[start + index * step]) : undefined;
  }
  const operands = op === 'Expand' ? values.slice(0, 1) : values;
  if (operands.some(({ length }) => length !== 1 && length !== size)) return undefined;
  const apply = op === 'Mod' ? modulo(attributes.fmod === 1) : ELEMENTWISE.get(op);
  return range(size).map((index) => {
    const [a, b, c] = operands.map((operand) => operand[index % operand.length]);
    return Number(apply?.(a, b, c));
  });
}

const modulo =
  (truncated: boolean) =>
  (a: number, b: number): number =>
    !truncated && a % b !== 0 && a < 0 !== b < 0 ? (a % b) + b : a % b;

export const isFoldable = (op: string): boolean =>
  ELEMENTWISE.has(op) || ['Reshape', 'Concat', 'Slice', 'Mod'].includes(op);

/** The result of an operation, if it is small and simple and `dataOf` knows its inputs. */
export function fold(operation: Operation, dataOf: (input: ExprNode) => Data | undefined): Data | undefined {
  const { op, dtype, shape, inputs } = operation;
  if (op === 'Reshape') return inputs[0] && dataOf(inputs[0]);
  if (!isFoldable(op) || sizeOf(shape) > LARGEST_FOLDED) return undefined;
  const values: number[][] = [];
  for (const input of inputs) {
    const data = input && input.size <= LARGEST_FOLDED && dataOf(input);
    if (!data) return undefined;
    values.push(toNumbers(data));
    if (input.dtype === 'int64' && !values[values.length - 1].every(Number.isSafeInteger)) return undefined;
  }
  const result = compute(operation, values);
  const exact = dtype === 'bool' || !isIntegral(dtype) || result?.every((value) => Math.abs(value) < 2 ** 53);
  return result && exact ? toData(dtype, result) : undefined;
}
