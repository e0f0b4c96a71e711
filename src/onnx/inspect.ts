import protobuf from 'protobufjs/minimal.js';
import { AinodeError, messageOf } from '../base/errors.js';

type Message =
  'model' | 'graph' | 'function' | 'node' | 'attribute' | 'sparse' | 'tensor' | 'entry' | 'opset';

/** The fields of onnx.proto through which a tensor, a node or an operator set can be reached. */
const CHILDREN: Record<Message, Partial<Record<number, Message>>> = {
  model: { 7: 'graph', 8: 'opset', 25: 'function' },
  graph: { 1: 'node', 5: 'tensor', 15: 'sparse' },
  function: { 7: 'node', 11: 'attribute' },
  node: { 5: 'attribute' },
  attribute: { 5: 'tensor', 6: 'graph', 10: 'tensor', 11: 'graph', 22: 'sparse', 23: 'sparse' },
  sparse: { 1: 'tensor', 2: 'tensor' },
  tensor: { 13: 'entry' },
  entry: {},
  opset: {},
};

/** The fields that are read, and their numbers. */
const TEXTS = {
  node: { input: 1, output: 2, operator: 4 },
  attribute: { name: 1 },
  entry: { key: 1, value: 2 },
  opset: { domain: 1 },
};
const INTEGERS = { model: { version: 1 }, attribute: { one: 3, several: 8 }, opset: { version: 2 } };

const VARINT = 0;
const LENGTH_DELIMITED = 2;
const MAX_DEPTH = 100;
/** That of a node of the main graph. */
const NODE_DEPTH = 2;

export interface OnnxNode {
  operator: string;
  inputs: string[];
  outputs: string[];
  /** The attributes that are integers. */
  attributes: Map<string, number[]>;
}

export interface OnnxFacts {
  irVersion: number;
  /** By domain, which is '' for the standard operators. */
  opsets: Map<string, number>;
  /** Those of the main graph. */
  nodes: OnnxNode[];
  /** The files that hold its weights, as the model names them. */
  externalFiles: string[];
  /** Whether it has a loop, which may never end. */
  loops: boolean;
}

interface Fields {
  texts: (string[] | undefined)[];
  integers: (number[] | undefined)[];
  children: Fields[];
}

const isRead = (table: Partial<Record<Message, object>>, message: Message, field: number): boolean =>
  Object.values(table[message] ?? {}).includes(field);

/** Calls `found` for each message, after those inside it. */
function visit(
  bytes: Uint8Array,
  message: Message,
  depth: number,
  found: (message: Message, fields: Fields, depth: number) => void,
): Fields {
  if (depth > MAX_DEPTH) throw new Error('it is nested too deeply');
  const reader = protobuf.Reader.create(bytes);
  const fields: Fields = { texts: [], integers: [], children: [] };
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    const field = tag >>> 3;
    const wireType = tag & 7;
    const child = CHILDREN[message][field];
    if (wireType === LENGTH_DELIMITED && child) {
      const inner = visit(reader.bytes(), child, depth + 1, found);
      if (message === 'node') fields.children.push(inner);
    } else if (wireType === LENGTH_DELIMITED && isRead(TEXTS, message, field)) {
      (fields.texts[field] ??= []).push(reader.string());
    } else if (wireType === VARINT && isRead(INTEGERS, message, field)) {
      (fields.integers[field] ??= []).push(reader.int32());
    } else reader.skipType(wireType);
  }
  found(message, fields, depth);
  return fields;
}

const nodeOf = ({ texts, children }: Fields): OnnxNode => ({
  operator: texts[TEXTS.node.operator]?.at(-1) ?? '',
  inputs: texts[TEXTS.node.input] ?? [],
  outputs: texts[TEXTS.node.output] ?? [],
  attributes: new Map(
    children.map(({ texts, integers }) => [
      texts[TEXTS.attribute.name]?.at(-1) ?? '',
      integers[INTEGERS.attribute.one] ?? integers[INTEGERS.attribute.several] ?? [],
    ]),
  ),
});

export function inspectOnnx(model: Uint8Array): OnnxFacts {
  const files = new Set<string>();
  const facts: OnnxFacts = { irVersion: 0, opsets: new Map(), nodes: [], externalFiles: [], loops: false };
  const found = (message: Message, fields: Fields, depth: number): void => {
    const text = (field: number): string => fields.texts[field]?.at(-1) ?? '';
    const integer = (field: number): number => fields.integers[field]?.at(-1) ?? 0;
    if (message === 'model') facts.irVersion = integer(INTEGERS.model.version);
    if (message === 'opset') facts.opsets.set(text(TEXTS.opset.domain), integer(INTEGERS.opset.version));
    if (message === 'entry' && text(TEXTS.entry.key) === 'location') files.add(text(TEXTS.entry.value));
    if (message === 'node' && text(TEXTS.node.operator) === 'Loop') facts.loops = true;
    if (message === 'node' && depth === NODE_DEPTH) facts.nodes.push(nodeOf(fields));
  };
  try {
    visit(model, 'model', 0, found);
  } catch (error) {
    throw new AinodeError(
      'invalid_model',
      `The model file is not an ONNX file (${messageOf(error)}). Export or copy it again.`,
    );
  }
  return { ...facts, externalFiles: [...files] };
}
