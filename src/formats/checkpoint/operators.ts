import { type Attributes, ELEMENT_CODES, Graph } from '../../onnx/graph.js';
import type { WeightStore } from './weights.js';

export interface Weight {
  /** In the graph. It tells only the order, so that equal layers give equal graphs. */
  name: string;
  type: 'float32' | 'int8';
  dims: readonly number[];
  values: Float32Array | Int8Array;
}

/** The plain operators of an ONNX graph, and the weights that it uses. */
export class Operators {
  readonly root = new Graph();
  readonly weights: Weight[] = [];
  private graph = this.root;

  constructor(readonly store: WeightStore) {}

  input(name: string, type: 'float32' | 'int64' = 'float32'): string {
    return this.root.inputs.some((input) => input.name === name) ? name : this.root.input(name, type);
  }

  /** An input to which each piece of a batch gives its own part, as [pieces, tokens, features]. */
  sequences(name: string, features: number): string {
    return this.reshape(this.input(name), 0, -1, features);
  }

  output(name: string, value: string): void {
    this.root.output(outputName(name), value, 'float32');
  }

  op(op: string, inputs: readonly string[], attributes?: Attributes): string {
    return this.graph.op(op, inputs, attributes);
  }

  /** A tensor of the checkpoint. */
  weight(name: string, dims: readonly number[], graphDims = dims): string {
    return this.use(this.store.floats(name, dims), graphDims);
  }

  use(values: Weight['values'], dims: readonly number[]): string {
    const name = `weight${this.weights.length}`;
    this.weights.push({ name, type: values instanceof Int8Array ? 'int8' : 'float32', dims, values });
    return name;
  }

  floats(dims: readonly number[], values: ArrayLike<number>): string {
    return this.root.constant('float32', dims, Float32Array.from(values));
  }

  integers(...values: number[]): string {
    return this.root.integers(values);
  }

  cast(x: string, type: 'int32' | 'bool'): string {
    return this.op('Cast', [x], { to: ELEMENT_CODES[type] });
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
    return parts.length === 1 ? parts[0] : this.op('Concat', parts, { axis: 0 });
  }

  /** The sizes of the axes from `start` to before `end`. */
  sizes(x: string, start: number, end = start + 1): string {
    return this.op('Shape', [x], { start, end });
  }

  reshape(x: string, ...sizes: (number | string)[]): string {
    return this.op('Reshape', [x, this.shape(...sizes)]);
  }

  /** The entries of `axis` from `start` on. A negative start counts from the end. */
  from(x: string, axis: number, start: number | string): string {
    return this.op('Slice', [x, this.shape(start), this.integers(2 ** 31), this.integers(axis)]);
  }

  split(x: string, parts: number, axis = -1): string[] {
    return this.graph.opWithOutputs('Split', [x], parts, { axis, num_outputs: parts });
  }

  /** Runs only the branch that `condition` picks. */
  choose(condition: string, whenTrue: () => string, whenFalse: () => string): string {
    const branch = (build: () => string): Graph =>
      this.within((body) => body.output(body.freshName(), build(), 'float32'));
    return this.op('If', [condition], { then_branch: branch(whenTrue), else_branch: branch(whenFalse) });
  }

  /** Applies `step` to the state as often as the size `count` says. */
  repeat(count: string, initial: string, step: (state: string, index: string) => string): string {
    const body = this.within((graph) => {
      const index = graph.input(graph.freshName(), 'int64', []);
      const goOn = graph.input(graph.freshName(), 'bool', []);
      const next = step(graph.input(graph.freshName(), 'float32'), index);
      graph.output(graph.freshName(), goOn, 'bool', []);
      graph.output(graph.freshName(), next, 'float32');
    });
    return this.op('Loop', [this.op('Squeeze', [count]), '', initial], { body });
  }

  private within(build: (body: Graph) => void): Graph {
    const outer = this.graph;
    const body = (this.graph = outer.subgraph());
    build(body);
    this.graph = outer;
    return body;
  }
}

/** An output may stand for the input of the same name, which ONNX forbids. */
export const outputName = (name: string): string => `new_${name}`;
