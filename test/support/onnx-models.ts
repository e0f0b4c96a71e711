import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeModel } from '../../src/onnx/encode.js';
import { type ElementType, Graph } from '../../src/onnx/graph.js';

export interface Declared {
  input_shape: number[];
  output_shape: number[];
  input_type?: string[];
  output_type?: string[];
}

export function writeFolder(folder: string, files: Record<string, string | Uint8Array>) {
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** JSON is YAML too. */
export const modelFiles = (graph: Graph, configs: Declared, attributes = {}) => ({
  'config.yaml': JSON.stringify({ configs, attributes }),
  'model.onnx': encodeModel(graph),
});

export function graphOf(
  type: ElementType,
  dims: (number | string)[],
  build: (graph: Graph, x: string) => string,
) {
  const graph = new Graph();
  graph.output('y', build(graph, graph.input('x', type, dims)), type);
  return graph;
}

/** Multiplies its input by `factor`. `ballast` float32 weights that add nothing make the file large. */
export function scalerFiles(shape: number[], factor: number, ballast = 1) {
  const graph = graphOf('float32', [1, ...shape], (g, x) => {
    const zeros = g.constant('float32', [ballast], new Float32Array(ballast));
    const scaled = g.op('Mul', [x, g.constant('float32', [], Float32Array.of(factor))]);
    return g.op('Add', [
      scaled,
      g.op('ReduceSum', [g.op('Mul', [zeros, g.op('ReduceMax', [x], { keepdims: 0 })])]),
    ]);
  });
  return modelFiles(graph, { input_shape: shape, output_shape: shape });
}

/** Takes one value, and counts up to it in a loop: a large one keeps it busy for good. */
export function counterFiles() {
  const graph = graphOf('float32', [1, 1], (g, x) => {
    const body = g.subgraph();
    body.input('turn', 'int64', []);
    body.output('goOn', body.input('going', 'bool', []), 'bool', []);
    const next = body.op('Add', [
      body.input('count', 'float32', []),
      body.constant('float32', [], Float32Array.of(1)),
    ]);
    body.output('counted', next, 'float32', []);
    const turns = g.op('Cast', [g.op('ReduceMax', [x], { keepdims: 0 })], { to: 7 });
    return g.op(
      'Loop',
      [turns, g.constant('bool', [], Uint8Array.of(1)), g.constant('float32', [], Float32Array.of(0))],
      { body },
    );
  });
  return modelFiles(graph, { input_shape: [1, 1], output_shape: [1, 1] });
}
