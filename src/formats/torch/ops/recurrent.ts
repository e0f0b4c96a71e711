import { check } from '../errors.js';
import { add, isNan, mul, sigmoid, sub, tanh, unary, where } from '../tensor/arithmetic.js';
import { type Expr, nodeWithOutputs } from '../tensor/expr.js';
import { chunks, concat, flip, reshape, select, stack, transpose, unsqueeze } from '../tensor/layout.js';
import { full, layerOperands } from '../tensor/promotion.js';
import { cumulativeSum, sum } from '../tensor/reductions.js';
import { range, sameDims, show } from '../tensor/shape.js';
import { tape } from '../tensor/tape.js';
import { randomInTraining, relu } from './activations.js';
import { op, type Operator } from './operator.js';
import { runPacked } from './packed-sequences.js';
import { linear } from './products.js';

interface Weights {
  input: Expr;
  hidden: Expr;
  inputBias?: Expr;
  hiddenBias?: Expr;
  projection?: Expr;
}

interface CellKind {
  /** The next state, from the input's and the state's share of the gates. The output is its first part. */
  step(fromInput: Expr, fromHidden: Expr, state: Expr[]): Expr[];
  onnx: string;
  /** For each of ONNX's gates, its place among PyTorch's. */
  gateOrder: number[];
  attributes: Record<string, number | { strings: string[] }>;
}

/** One node where `sigmoid` takes four, which counts in an unrolled loop. A gate needs no exact tail. */
const gate = (x: Expr): Expr => (x.dtype === 'float32' ? unary('Sigmoid', x) : sigmoid(x));

const LSTM: CellKind = {
  step(fromInput, fromHidden, [, cell]) {
    const [input, forget, candidate, output] = chunks(add(fromInput, fromHidden), -1, 4);
    const next = add(mul(gate(forget), cell), mul(gate(input), tanh(candidate)));
    return [mul(gate(output), tanh(next)), next];
  },
  onnx: 'LSTM',
  gateOrder: [0, 3, 1, 2],
  attributes: {},
};

const GRU: CellKind = {
  step(fromInput, fromHidden, [hidden]) {
    const a = chunks(fromInput, -1, 3);
    const b = chunks(fromHidden, -1, 3);
    const candidate = tanh(add(a[2], mul(gate(add(a[0], b[0])), b[2])));
    return [add(candidate, mul(gate(add(a[1], b[1])), sub(hidden, candidate)))];
  },
  onnx: 'GRU',
  gateOrder: [1, 0, 2],
  attributes: { linear_before_reset: 1 },
};

const simpleCell = (name: string, activate: (x: Expr) => Expr): CellKind => ({
  step: (fromInput, fromHidden) => [activate(add(fromInput, fromHidden))],
  onnx: 'RNN',
  gateOrder: [0],
  attributes: { activations: { strings: [name] } },
});

function advance(kind: CellKind, fromInput: Expr, state: Expr[], weights: Weights): Expr[] {
  const next = kind.step(fromInput, linear(state[0], weights.hidden, weights.hiddenBias), state);
  return weights.projection ? next.with(0, linear(next[0], weights.projection)) : next;
}

/** One direction of one layer over `[steps, batch, features]`: its outputs, and then its last state. */
type Run = (kind: CellKind, x: Expr, state: Expr[], weights: Weights) => Expr[];

const runUnrolled: Run = (kind, x, initial, weights) => {
  const fromInputs = linear(x, weights.input, weights.inputBias);
  let state = initial;
  const outputs = range(x.shape[0]).map(
    (step) => (state = advance(kind, select(fromInputs, 0, step), state, weights))[0],
  );
  return [stack(outputs, 0), ...state];
};

const runNative: Run = ({ onnx, gateOrder, attributes }, x, state, weights) => {
  const [steps, batch, features] = x.shape;
  const size = weights.hidden.shape[1];
  check(
    weights.input.shape[1] === features,
    () => `an input of ${features} features does not fit weights of ${show(weights.input.shape)}`,
  );
  check(
    state.every(({ shape }) => sameDims(shape, [batch, size])),
    'the initial state does not fit',
  );
  const reordered = (gates: Expr): Expr => {
    const parts = chunks(gates, 0, gateOrder.length);
    return unsqueeze(
      concat(
        gateOrder.map((index) => parts[index]),
        0,
      ),
      0,
    );
  };
  const zeros = full([gateOrder.length * size], 0, x.dtype);
  const bias = concat([weights.inputBias ?? zeros, weights.hiddenBias ?? zeros].map(reordered), 1);
  const initial = state.map((part) => unsqueeze(part, 0));
  const inputs = [x, reordered(weights.input), reordered(weights.hidden), bias, undefined, ...initial];
  const [outputs, ...last] = nodeWithOutputs(
    onnx,
    inputs,
    [{ dtype: x.dtype, shape: [steps, 1, batch, size] }, ...initial],
    { ...attributes, hidden_size: size },
  );
  // ONNX Runtime's gates clip NaN to a number, where PyTorch's pass it on to all later steps.
  const poison = cumulativeSum(sum(where(isNan(x), x, 0), [2], true), 0);
  const stain = state.reduce(
    (total, part) => add(total, sum(where(isNan(part), part, 0), [1], true)),
    poison,
  );
  return [
    add(reshape(outputs, [steps, batch, size]), stain),
    ...last.map((part) => add(select(part, 0, 0), select(stain, 0, steps - 1))),
  ];
};

type Options = [
  parameters: Expr[],
  biased: boolean,
  count: number,
  dropout: number,
  training: boolean,
  twoWay: boolean,
];

function layers(
  kind: CellKind,
  input: Expr,
  initial: Expr[],
  [parameters, biased, count, dropout, training, twoWay]: [...Options, ...unknown[]],
): Expr[] {
  if (training && dropout > 0 && count > 1) throw randomInTraining();
  const directions = twoWay ? 2 : 1;
  const perRun = parameters.length / (count * directions);
  const projected = perRun === (biased ? 5 : 3);
  check(
    input.rank === 3 && input.size > 0 && (projected || perRun === (biased ? 4 : 2)),
    'the input or the weights do not fit the layers',
  );
  check(
    initial.every((part) => part.rank === 3 && part.shape[0] === count * directions),
    'the initial state does not fit',
  );
  tape().splitsRows ??= input.shape[0] === 1 && input.shape[1] > 1;
  const [start, ...typed] = layerOperands(input, ...initial, ...parameters);
  const run = start.dtype === 'float32' && !projected ? runNative : runUnrolled;
  const lastStates: Expr[][] = [];
  const output = range(count).reduce((x, layer) => {
    const ways = range(directions).map((backward) => {
      const index = layer * directions + backward;
      const own = typed.slice(initial.length + index * perRun).slice(0, perRun);
      const [inputBias, hiddenBias] = biased ? own.slice(2) : [];
      const weights = {
        input: own[0],
        hidden: own[1],
        inputBias,
        hiddenBias,
        projection: projected ? own.at(-1) : undefined,
      };
      const state = typed.slice(0, initial.length).map((part) => select(part, 0, index));
      const [outputs, ...last] = run(kind, backward ? flip(x, 0) : x, state, weights);
      lastStates.push(last);
      return backward ? flip(outputs, 0) : outputs;
    });
    return concat(ways, 2);
  }, start);
  return [
    output,
    ...initial.map((_, part) =>
      stack(
        lastStates.map((state) => state[part]),
        0,
      ),
    ),
  ];
}

const OPTIONS =
  'Tensors params, bool has_biases, int num_layers, float dropout, bool train, bool bidirectional';

/** An LSTM's state is a list of two tensors, and that of the others one tensor. */
function recurrent(name: string, kind: CellKind): Operator[] {
  const hx = kind === LSTM ? 'Tensors hx' : 'Tensor hx';
  const listed = (state: Expr | Expr[]): Expr[] => [state].flat();
  return [
    op(
      name,
      `Tensor input, ${hx}, ${OPTIONS}, bool batch_first`,
      (x: Expr, state: Expr | Expr[], ...rest: [...Options, boolean]) => {
        const turned = (tensor: Expr): Expr => (rest[6] ? transpose(tensor, 0, 1) : tensor);
        const [output, ...last] = layers(kind, turned(x), listed(state), rest);
        return [turned(output), ...last];
      },
    ),
    op(
      name,
      `Tensor data, Tensor batch_sizes, ${hx}, ${OPTIONS}`,
      (data: Expr, sizes: Expr, state: Expr | Expr[], ...options: Options) =>
        runPacked(data, sizes, listed(state), (x, own) => layers(kind, x, own, options)),
    ),
    op(
      `${name}_cell`,
      `Tensor input, ${hx}, Tensor w_ih, Tensor w_hh, Tensor? b_ih, Tensor? b_hh`,
      (x: Expr, state: Expr | Expr[], input: Expr, hidden: Expr, inputBias?: Expr, hiddenBias?: Expr) => {
        const next = advance(kind, linear(x, input, inputBias), listed(state), { input, hidden, hiddenBias });
        return kind === LSTM ? next : next[0];
      },
    ),
  ];
}

export const RECURRENT: Operator[] = [
  ...recurrent('lstm', LSTM),
  ...recurrent('gru', GRU),
  ...recurrent('rnn_tanh', simpleCell('Tanh', tanh)),
  ...recurrent('rnn_relu', simpleCell('Relu', relu)),
];
