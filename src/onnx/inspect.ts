import protobuf from 'protobufjs/minimal.js';
import { AinodeError, messageOf } from '../base/errors.js';

type Message = 'model' | 'graph' | 'function' | 'node' | 'attribute' | 'sparse' | 'tensor' | 'entry';

/** The fields of onnx.proto through which a tensor or a node can be reached. */
const CHILDREN: Record<Message, Partial<Record<number, Message>>> = {
  model: { 7: 'graph', 25: 'function' },
  graph: { 1: 'node', 5: 'tensor', 15: 'sparse' },
  function: { 7: 'node', 11: 'attribute' },
  node: { 5: 'attribute' },
  attribute: { 5: 'tensor', 6: 'graph', 10: 'tensor', 11: 'graph', 22: 'sparse', 23: 'sparse' },
  sparse: { 1: 'tensor', 2: 'tensor' },
  tensor: { 13: 'entry' },
  entry: {},
};

const LENGTH_DELIMITED = 2;
const ENTRY_KEY = 1;
const ENTRY_VALUE = 2;
const OPERATOR = 4;
const MAX_DEPTH = 100;

export interface OnnxFacts {
  /** The files that hold its weights, as the model names them. */
  externalFiles: string[];
  /** Whether it has a loop, which may never end. */
  loops: boolean;
}

export function inspectOnnx(model: Uint8Array): OnnxFacts {
  const files = new Set<string>();
  let loops = false;

  const visit = (bytes: Uint8Array, message: Message, depth: number): void => {
    if (depth > MAX_DEPTH) throw new Error('it is nested too deeply');
    const reader = protobuf.Reader.create(bytes);
    const texts = new Map<number, string>();
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      const field = tag >>> 3;
      const wireType = tag & 7;
      const child = CHILDREN[message][field];
      if (wireType !== LENGTH_DELIMITED) reader.skipType(wireType);
      else if (child) visit(reader.bytes(), child, depth + 1);
      else if (message === 'entry' || (message === 'node' && field === OPERATOR))
        texts.set(field, reader.string());
      else reader.skipType(wireType);
    }
    if (message === 'node' && texts.get(OPERATOR) === 'Loop') loops = true;
    if (message === 'entry' && texts.get(ENTRY_KEY) === 'location') files.add(texts.get(ENTRY_VALUE) ?? '');
  };

  try {
    visit(model, 'model', 0);
  } catch (error) {
    throw new AinodeError(
      'invalid_model',
      `model.onnx is not an ONNX file (${messageOf(error)}). Export or copy it again.`,
    );
  }
  return { externalFiles: [...files], loops };
}
