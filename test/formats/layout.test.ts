import { describe, expect, it } from 'vitest';
import { encodeModel } from '../../src/onnx/encode.js';
import { Graph } from '../../src/onnx/graph.js';
import { withNetwork } from '../support/networks.js';
import { scratchFolder } from '../support/scratch.js';

type Dims = (number | string)[];

function graphOf(
  inputs: Record<string, Dims>,
  outputs: (graph: Graph, names: string[]) => Record<string, [string, Dims]>,
) {
  const graph = new Graph();
  const names = Object.entries(inputs).map(([name, dims]) => graph.input(name, 'float32', dims));
  for (const [name, [value, dims]] of Object.entries(outputs(graph, names)))
    graph.output(name, value, 'float32', dims);
  return graph;
}

function run(graph: Graph, configs: string, columns: number[][], times?: number[]) {
  const folder = scratchFolder({
    'model.onnx': encodeModel(graph),
    'config.yaml': `configs: { ${configs} }`,
  });
  return withNetwork(folder, (network) => network.run(columns, times));
}

const SQUARE = [
  [1, 2],
  [10, 20],
];
const WINDOW = [
  [1, 2, 3],
  [10, 20, 60],
];
const SHAPES = 'input_shape: [3, 2], output_shape: [3, 2]';
const sums = (dims: Dims, axis: number) =>
  graphOf({ x: dims }, (graph, [x]) => ({ y: [graph.op('CumSum', [x, graph.integers([axis])]), dims] }));
const squares = graphOf({ x: [1, 3, 2] }, (graph, [x]) => ({ y: [graph.op('Mul', [x, x]), [1, 3, 2]] }));

describe('config.yaml', () => {
  it('orders axes that have the same length', async () => {
    const shapes = 'input_shape: [2, 2], output_shape: [2, 2]';
    expect(await run(sums([1, 2, 2], 2), shapes, SQUARE)).toEqual([
      [1, 2],
      [11, 22],
    ]);
    const axes = 'input_axes: [batch, columns, rows], output_axes: [batch, columns, rows]';
    expect(await run(sums([1, 2, 2], 2), `${shapes}, ${axes}`, SQUARE)).toEqual([
      [1, 3],
      [10, 30],
    ]);
  });

  it('flattens either way', async () => {
    const flat = (order: string) =>
      run(
        sums([1, 6], 1),
        `${SHAPES}, input_axes: [batch, ${order}], output_axes: [batch, ${order}]`,
        WINDOW,
      );
    expect(await flat('rows*columns')).toEqual([
      [1, 13, 36],
      [11, 33, 96],
    ]);
    expect(await flat('columns*rows')).toEqual([
      [1, 3, 6],
      [16, 36, 96],
    ]);
    await expect(run(sums([1, 6], 1), SHAPES, WINDOW)).rejects.toThrow('input_axes');
  });

  it('gives columns and constants to inputs, and is asked for where a constant is needed', async () => {
    const graph = graphOf({ a: [1, 3, 1], b: [1, 3, 1], gain: [1] }, (g, [a, b, gain]) => ({
      y: [g.op('Mul', [g.op('Sub', [a, b]), gain]), [1, 3, 1]],
    }));
    const shapes = 'input_shape: [3, 2], output_shape: [3, 1]';
    const inputs = 'input_tensors: { a: { columns: [2] }, b: { columns: [1] }, gain: { constant: 2 } }';
    expect(await run(graph, `${shapes}, ${inputs}`, WINDOW)).toEqual([[18, 36, 114]]);
    await expect(run(graph, shapes, WINDOW)).rejects.toThrow(/gain.*input_tensors|input_tensors.*gain/s);
  });

  it('picks an output', async () => {
    const graph = graphOf({ x: [3, 2] }, (g, [x]) => ({
      same: [g.op('Identity', [x]), [3, 2]],
      negated: [g.op('Neg', [x]), [3, 2]],
    }));
    expect((await run(graph, SHAPES, WINDOW))[0]).toEqual([1, 2, 3]);
    for (const choice of ['negated', '2'])
      expect((await run(graph, `${SHAPES}, output_tensor: ${choice}`, WINDOW))[0]).toEqual([-1, -2, -3]);
    await expect(run(graph, `${SHAPES}, output_tensor: other`, WINDOW)).rejects.toThrow(/same.*negated/s);
  });

  it.each([
    [
      'input_scaling: { mean: [1, 10], std: [2, 10] }, output_scaling: none',
      [
        [0, 0.25, 1],
        [0, 1, 25],
      ],
    ],
    [
      'input_scaling: { min: [1, 10], max: [3, 20] }, output_scaling: input',
      [
        [1, 1.5, 3],
        [10, 20, 260],
      ],
    ],
    [
      'output_scaling: { mean: [5, 0], std: [2, 1] }',
      [
        [7, 13, 23],
        [100, 400, 3600],
      ],
    ],
  ])('scales by %s', async (keys, expected) =>
    expect(await run(squares, `${SHAPES}, ${keys}`, WINDOW)).toEqual(expected),
  );

  it("scales by each window's own moments, before float32 could lose them", async () => {
    const keys = `${SHAPES}, input_type: [float64, float64], input_scaling: window, output_scaling: none`;
    const [far, flat] = await run(squares, keys, [
      [1e9 + 1, 1e9 + 2, 1e9 + 3],
      [7, 7, 7],
    ]);
    expect([far.map((value) => +value.toFixed(5)), flat]).toEqual([
      [1.5, 0, 1.5],
      [0, 0, 0],
    ]);
  });

  it.each([
    ['input_scaling: window', /needs output_scaling too/],
    ['input_scaling: { mean: [1], std: [1] }, output_scaling: none', /lists 1, but there are 2 columns/],
    ['input_axes: [batch, rows, rows, depth]', /a list of batch, rows, columns/],
    ['input_axis: [rows]', /Did you mean input_axes/],
  ])('is refused with %s', (keys, message) =>
    expect(run(squares, `${SHAPES}, ${keys}`, WINDOW)).rejects.toThrow(message),
  );
});
