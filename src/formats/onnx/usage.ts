import type { InputPort } from '../../model/transform.js';
import type { OnnxNode } from '../../onnx/inspect.js';

// What the graph shows of an input, where its shape says too little.

const words = (text: string): Set<string> => new Set(text.split(' '));

const RECURRENT = words('LSTM GRU RNN');
/** Where `initial_h` and `initial_c` stand among a recurrent node's inputs. */
const STATE_PLACES = [5, 6];
/** These hand on the values of their first input, or a part of them. */
const MOVES = words('Identity Cast Slice Split Gather Squeeze Unsqueeze Reshape Transpose Expand');
/** These leave each of three axes in its place. */
const KEEPS_AXES = words(
  'Identity Cast Add Sub Mul Div MatMul Relu LeakyRelu Tanh Sigmoid Gelu Elu Clip Dropout LayerNormalization ' +
    'BatchNormalization Conv MaxPool AveragePool Pad',
);

export class Usage {
  private readonly users = new Map<string, OnnxNode[]>();

  constructor(nodes: readonly OnnxNode[]) {
    for (const node of nodes) {
      for (const input of new Set(node.inputs)) {
        if (!this.users.get(input)?.push(node)) this.users.set(input, [node]);
      }
    }
  }

  of(name: string, rank: number): Partial<InputPort> {
    return {
      isState: this.startsState(name),
      isConvolved: this.usersOf(name).some(({ operator }) => operator === 'Conv'),
      timeAxis: rank === 3 ? this.timeAxis(name) : undefined,
    };
  }

  private usersOf(value: string): OnnxNode[] {
    return this.users.get(value) ?? [];
  }

  private startsState(input: string): boolean {
    const values = new Set([input]);
    let starts = false;
    for (const value of values) {
      for (const { operator, inputs, outputs } of this.usersOf(value)) {
        if (RECURRENT.has(operator) && STATE_PLACES.includes(inputs.indexOf(value))) starts = true;
        else if (MOVES.has(operator) && inputs[0] === value) outputs.forEach((output) => values.add(output));
        else if (operator !== 'Shape') return false;
      }
    }
    return starts;
  }

  /** Follows the input's axes to the nearest recurrent layer. */
  private timeAxis(input: string): number | undefined {
    const axesOf = new Map([[input, [0, 1, 2]]]);
    for (const [value, axes] of axesOf) {
      for (const { operator, inputs, outputs, attributes } of this.usersOf(value)) {
        if (RECURRENT.has(operator) && inputs[0] === value) return axes[attributes.get('layout')?.[0] ?? 0];
        const order = operator === 'Transpose' ? attributes.get('perm') : undefined;
        const moved = order?.map((axis) => axes[axis]) ?? (KEEPS_AXES.has(operator) ? axes : undefined);
        if (moved?.length === 3 && !axesOf.has(outputs[0])) axesOf.set(outputs[0], moved);
      }
    }
    return undefined;
  }
}
