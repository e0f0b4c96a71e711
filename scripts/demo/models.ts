import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeModel } from '../../src/onnx/encode.js';
import { ELEMENT_CODES, Graph } from '../../src/onnx/graph.js';
import { projectPath } from '../iotdb/paths.js';

const ANOMALY_CONFIG = `configs:
  input_shape: [24, 2]
  output_shape: [1, 1]
  input_type: [float32, float32]
  output_type: [int32]
attributes:
  model_type: anomaly_detection
`;

/** 1 if any value of the window lies more than three standard deviations from its column's mean. */
function anomalyGraph(): Graph {
  const graph = new Graph();
  const columnMeans = (value: string): string => graph.op('ReduceMean', [value, graph.integers([0])]);
  const rows = graph.input('rows', 'float32', [24, 2]);
  const deviations = graph.op('Sub', [rows, columnMeans(rows)]);
  const squares = graph.op('Mul', [deviations, deviations]);
  const limits = graph.op('Mul', [columnMeans(squares), graph.constant('float32', [], Float32Array.of(9))]);
  const flags = graph.op('Cast', [graph.op('Greater', [squares, limits])], { to: ELEMENT_CODES.int32 });
  graph.output('label', graph.op('ReduceMax', [flags]), 'int32', [1, 1]);
  return graph;
}

export function writeOnnxModel(folder: string, config: string, graph: Graph): void {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'config.yaml'), config);
  writeFileSync(join(folder, 'model.onnx'), encodeModel(graph));
}

/** Gives a node's home the `models` folder of an installation, and the manual's ONNX example in it. */
export function installModels(home: string): void {
  cpSync(projectPath('models'), join(home, 'models'), { recursive: true });
  writeOnnxModel(join(home, 'models', 'anomaly_example'), ANOMALY_CONFIG, anomalyGraph());
}
