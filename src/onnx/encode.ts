import protobuf from 'protobufjs/minimal.js';
import {
  type Attribute,
  ELEMENT_CODES,
  Graph,
  type GraphNode,
  type Initializer,
  type ValueInfo,
} from './graph.js';

type Writer = protobuf.Writer;

const IR_VERSION = 9;
const OPSET = 20;
const EXTERNAL_LOCATION = 1;
const ATTRIBUTE_TYPES = { float: 1, int: 2, string: 3, graph: 5, ints: 7, strings: 8 };

// Field numbers are those of onnx.proto.
const integer = (w: Writer, field: number, value: number): Writer => w.uint32(field << 3).int64(value);
const delimited = (w: Writer, field: number): Writer => w.uint32((field << 3) | 2);
const text = (w: Writer, field: number, value: string): Writer => delimited(w, field).string(value);

function message(w: Writer, field: number, writeBody: () => void): void {
  delimited(w, field).fork();
  writeBody();
  w.ldelim();
}

function writeValueInfo(w: Writer, { name, type, dims }: ValueInfo): void {
  const writeDim = (dim: number | string): void =>
    message(w, 1, () => (typeof dim === 'string' ? text(w, 2, dim) : integer(w, 1, dim)));
  text(w, 1, name);
  message(w, 2, () =>
    message(w, 1, () => {
      integer(w, 1, ELEMENT_CODES[type]);
      if (dims) message(w, 2, () => dims.forEach(writeDim));
    }),
  );
}

function writeInitializer(w: Writer, { name, type, dims, data }: Initializer): void {
  for (const dim of dims) integer(w, 1, dim);
  integer(w, 2, ELEMENT_CODES[type]);
  text(w, 8, name);
  if (ArrayBuffer.isView(data)) {
    delimited(w, 9).bytes(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
    return;
  }
  for (const key of ['location', 'offset', 'length'] as const) {
    message(w, 13, () => text(text(w, 1, key), 2, String(data[key])));
  }
  integer(w, 14, EXTERNAL_LOCATION);
}

function writeAttributeValue(w: Writer, value: Attribute): keyof typeof ATTRIBUTE_TYPES {
  if (typeof value === 'number') {
    integer(w, 3, value);
    return 'int';
  }
  if (typeof value === 'string') {
    text(w, 4, value);
    return 'string';
  }
  if (value instanceof Graph) {
    message(w, 6, () => writeGraph(w, value));
    return 'graph';
  }
  if ('float' in value) {
    w.uint32((2 << 3) | 5).float(value.float);
    return 'float';
  }
  if ('strings' in value) {
    for (const item of value.strings) text(w, 9, item);
    return 'strings';
  }
  for (const item of value) integer(w, 8, item);
  return 'ints';
}

function writeNode(w: Writer, { op, inputs, outputs, attributes }: GraphNode): void {
  const [name, domain] = op.split(':').reverse();
  for (const input of inputs) text(w, 1, input);
  for (const output of outputs) text(w, 2, output);
  text(w, 4, name);
  for (const [key, value] of Object.entries(attributes)) {
    if (value === undefined) continue;
    message(w, 5, () => integer(w, 20, ATTRIBUTE_TYPES[writeAttributeValue(text(w, 1, key), value)]));
  }
  if (domain) text(w, 7, domain);
}

function writeGraph(w: Writer, graph: Graph): void {
  for (const node of graph.nodes) message(w, 1, () => writeNode(w, node));
  text(w, 2, 'graph');
  for (const initializer of graph.initializers) message(w, 5, () => writeInitializer(w, initializer));
  for (const input of graph.inputs) message(w, 11, () => writeValueInfo(w, input));
  for (const output of graph.outputs) message(w, 12, () => writeValueInfo(w, output));
}

/** The graph as the bytes of a `model.onnx`. */
export function encodeModel(graph: Graph): Uint8Array {
  const w = protobuf.Writer.create();
  integer(w, 1, IR_VERSION);
  text(w, 2, 'iotdb-ainode');
  message(w, 7, () => writeGraph(w, graph));
  message(w, 8, () => integer(w, 2, OPSET));
  if (graph.nodes.some(({ op }) => op.startsWith('com.microsoft:'))) {
    message(w, 8, () => integer(text(w, 1, 'com.microsoft'), 2, 1));
  }
  return w.finish();
}
