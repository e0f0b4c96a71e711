import { type Attributes, Graph } from '../../onnx/graph.js';

/** Declares a tensor of the checkpoint, and gives its name in the graph. */
export type WeightSource = (name: string, dims: readonly number[], graphDims: readonly number[]) => string;

export interface LinearShape {
  inputs: number;
  outputs: number;
  bias?: boolean;
}

const FEWEST_ROWS_IN_PART = 48;

/** Into how many equal parts a matrix is cut, so that even one tile gives every thread some work. */
function partsOf(rows: number, threads: number): number {
  let parts = Math.max(1, Math.min(threads, Math.floor(rows / FEWEST_ROWS_IN_PART)));
  while (rows % parts !== 0) parts--;
  return parts;
}

/**
 * The layers that the foundation models share, over an ONNX graph.
 *
 * The tokens of all series in a batch lie in *tiles*, [tiles, tile width, features]. A linear map multiplies
 * its weights, as they are stored, by one transposed tile at a time. Only the small right operand is then
 * repacked, and a token's sums run in the same order whatever else is in the batch.
 */
export class Network {
  readonly root = new Graph();
  private graph = this.root;

  constructor(
    private readonly source: WeightSource,
    private readonly threads: number,
  ) {}

  input(name: string, type: 'float32' | 'int32' | 'int64' = 'float32'): string {
    return this.root.input(name, type);
  }

  output(name: string, value: string): void {
    this.root.output(name, value, 'float32');
  }

  op(op: string, inputs: readonly string[], attributes?: Attributes): string {
    return this.graph.op(op, inputs, attributes);
  }

  weight(name: string, dims: readonly number[], graphDims = dims): string {
    return this.source(name, dims, graphDims);
  }

  floats(dims: readonly number[], values: ArrayLike<number>): string {
    return this.root.constant('float32', dims, Float32Array.from(values));
  }

  integers(...values: number[]): string {
    return this.root.integers(values);
  }

  add(a: string, b: string): string {
    return this.op('Add', [a, b]);
  }

  multiply(a: string, b: string): string {
    return this.op('Mul', [a, b]);
  }

  /** A shape from numbers and from sizes known at run time. */
  shape(...sizes: (number | string)[]): string {
    if (sizes.every((size) => typeof size === 'number')) return this.integers(...sizes);
    const parts = sizes.map((size) => (typeof size === 'number' ? this.integers(size) : size));
    return this.op('Concat', parts, { axis: 0 });
  }

  size(x: string, axis: number): string {
    return this.op('Shape', [x], { start: axis, end: axis + 1 });
  }

  reshape(x: string, ...sizes: (number | string)[]): string {
    return this.op('Reshape', [x, this.shape(...sizes)]);
  }

  /** The entries of `axis` from `start` on. A negative start counts from the end. */
  from(x: string, axis: number, start: number | string): string {
    return this.op('Slice', [x, this.shape(start), this.integers(2 ** 31), this.integers(axis)]);
  }

  splitFeatures(x: string, parts: number): string[] {
    return this.graph.opWithOutputs('Split', [x], parts, { axis: -1, num_outputs: parts });
  }

  /** From [..., features] to tiles, with zeros after the last token. */
  tile(x: string, features: number, width: number | string): string {
    const rows = this.reshape(x, -1, features);
    const padding = this.op('Mod', [this.op('Neg', [this.size(rows, 0)]), this.shape(width)]);
    return this.reshape(this.op('Pad', [rows, this.shape(0, 0, padding, 0)]), -1, width, features);
  }

  /** From tiles to [outer, inner, features]. */
  untile(x: string, outer: number | string, inner: number | string, features: number): string {
    const count = this.multiply(this.shape(outer), this.shape(inner));
    const rows = this.op('Slice', [this.reshape(x, -1, features), this.integers(0), count]);
    return this.reshape(rows, outer, inner, features);
  }

  /** Swaps the last two of three axes. `linear` takes and gives flipped tiles. */
  flip(x: string): string {
    return this.op('Transpose', [x], { perm: [0, 2, 1] });
  }

  linear(flipped: string, name: string, { inputs, outputs, bias }: LinearShape): string {
    const parts = partsOf(outputs, this.threads);
    const weight = this.weight(`${name}.weight`, [outputs, inputs], [parts, outputs / parts, inputs]);
    const product = this.op('MatMul', [weight, this.op('Unsqueeze', [flipped, this.integers(1)])]);
    const joined = this.reshape(product, 0, outputs, -1);
    return bias ? this.add(joined, this.weight(`${name}.bias`, [outputs], [outputs, 1])) : joined;
  }

  /** One linear map from tiles to tiles. */
  project(x: string, name: string, shape: LinearShape): string {
    return this.flip(this.linear(this.flip(x), name, shape));
  }

  silu(x: string): string {
    return this.op('com.microsoft:QuickGelu', [x], { alpha: { float: 1 } });
  }

  /** Two layers beside a linear shortcut: the patch embeddings of Sundial and Chronos-2. */
  residualBlock(x: string, name: string, sizes: readonly number[], activate: (x: string) => string): string {
    const [inputs, hidden, outputs] = sizes;
    const flipped = this.flip(x);
    const inner = this.linear(flipped, `${name}.hidden_layer`, { inputs, outputs: hidden, bias: true });
    const outer = this.linear(activate(inner), `${name}.output_layer`, {
      inputs: hidden,
      outputs,
      bias: true,
    });
    const shortcut = this.linear(flipped, `${name}.residual_layer`, { inputs, outputs, bias: true });
    return this.flip(this.add(outer, shortcut));
  }

  /** Without a name, the norm has no weights. */
  layerNorm(x: string, name: string | undefined, features: number, epsilon: number): string {
    const weights = name
      ? [this.weight(`${name}.weight`, [features]), this.weight(`${name}.bias`, [features])]
      : [this.floats([features], new Float32Array(features).fill(1))];
    return this.op('LayerNormalization', [x, ...weights], { epsilon: { float: epsilon } });
  }

  /** Rotates the heads of [series, tokens, features] by the tables of `rotations`. */
  rotate(x: string, cosines: string, sines: string): string {
    return this.op('com.microsoft:RotaryEmbedding', [x, this.integers(0), cosines, sines]);
  }

  /** Runs only the branch that `condition` picks. */
  choose(condition: string, whenTrue: () => string, whenFalse: () => string): string {
    const branch = (build: () => string): Graph =>
      this.within((body) => body.output(body.freshName(), build(), 'float32'));
    return this.op('If', [condition], { then_branch: branch(whenTrue), else_branch: branch(whenFalse) });
  }

  /** Applies `step` to the state `count` times. */
  repeat(count: number, initial: string, step: (state: string, index: string) => string): string {
    const body = this.within((graph) => {
      const index = graph.input(graph.freshName(), 'int64', []);
      const goOn = graph.input(graph.freshName(), 'bool', []);
      const next = step(graph.input(graph.freshName(), 'float32'), index);
      graph.output(graph.freshName(), goOn, 'bool', []);
      graph.output(graph.freshName(), next, 'float32');
    });
    const times = this.root.constant('int64', [], BigInt64Array.of(BigInt(count)));
    return this.op('Loop', [times, '', initial], { body });
  }

  private within(build: (body: Graph) => void): Graph {
    const outer = this.graph;
    const body = (this.graph = outer.subgraph());
    build(body);
    this.graph = outer;
    return body;
  }
}
