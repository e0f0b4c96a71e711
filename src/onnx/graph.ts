export type ElementType =
  'float32' | 'float64' | 'int32' | 'int64' | 'bool' | 'uint8' | 'int8' | 'int16' | 'float16' | 'bfloat16';

/** The codes of ONNX's TensorProto.DataType. */
export const ELEMENT_CODES: Record<ElementType, number> = {
  float32: 1,
  uint8: 2,
  int8: 3,
  int16: 5,
  int32: 6,
  int64: 7,
  bool: 9,
  float16: 10,
  float64: 11,
  bfloat16: 16,
};

export interface ExternalData {
  location: string;
  offset: number;
  length: number;
}

export interface Initializer {
  name: string;
  type: ElementType;
  dims: readonly number[];
  data: ArrayBufferView | ExternalData;
}

export interface ValueInfo {
  name: string;
  type: ElementType;
  /** A string names a size that is known only at run time. Absent where even the rank is unknown. */
  dims?: readonly (number | string)[];
}

/** A bare number is an integer attribute; a float must be wrapped, since ONNX tells them apart. */
export type Attribute =
  number | readonly number[] | string | { float: number } | { strings: readonly string[] } | Graph;

export type Attributes = Readonly<Record<string, Attribute | undefined>>;

export interface GraphNode {
  /** `domain:Name` outside the default domain. */
  op: string;
  inputs: readonly string[];
  outputs: readonly string[];
  attributes: Attributes;
}

/** Builds an ONNX graph. Values are their names, and '' leaves out an optional input. */
export class Graph {
  readonly nodes: GraphNode[] = [];
  readonly initializers: Initializer[] = [];
  readonly inputs: ValueInfo[] = [];
  readonly outputs: ValueInfo[] = [];

  constructor(private readonly names: { next: number } = { next: 0 }) {}

  /** A body for If or Loop, which may use this graph's values. */
  subgraph(): Graph {
    return new Graph(this.names);
  }

  freshName(): string {
    return `v${this.names.next++}`;
  }

  input(name: string, type: ElementType, dims?: ValueInfo['dims']): string {
    this.inputs.push({ name, type, dims });
    return name;
  }

  output(name: string, value: string, type: ElementType, dims?: ValueInfo['dims']): void {
    this.nodes.push({ op: 'Identity', inputs: [value], outputs: [name], attributes: {} });
    this.outputs.push({ name, type, dims });
  }

  constant(type: ElementType, dims: readonly number[], data: Initializer['data']): string {
    const name = this.freshName();
    this.initializers.push({ name, type, dims, data });
    return name;
  }

  /** A one-dimensional int64 constant, as ONNX wants for shapes and axes. */
  integers(values: readonly number[]): string {
    return this.constant('int64', [values.length], BigInt64Array.from(values, BigInt));
  }

  op(op: string, inputs: readonly string[], attributes: Attributes = {}): string {
    return this.opWithOutputs(op, inputs, 1, attributes)[0];
  }

  opWithOutputs(op: string, inputs: readonly string[], count: number, attributes: Attributes = {}): string[] {
    const outputs = Array.from({ length: count }, () => this.freshName());
    this.nodes.push({ op, inputs, outputs, attributes });
    return outputs;
  }
}
