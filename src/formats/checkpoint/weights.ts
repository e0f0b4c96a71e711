import { AinodeError } from '../../base/errors.js';
import { encodeModel } from '../../onnx/encode.js';
import { Graph } from '../../onnx/graph.js';
import { ONE_CPU_THREAD, openSession } from '../../onnx/session.js';
import { floatTensor } from './feeds.js';
import { WEIGHTS_FILE } from './files.js';
import { allocateBytePages, allocatePages, freePages } from './pages.js';
import { quantiseRows } from './quantise.js';
import { type SafetensorsFile, sizeOf } from './safetensors.js';

/** About as many are read and rounded at a time. */
const BLOCK_VALUES = 2 ** 18;

export interface QuantisedMatrix {
  /** Transposed: [inputs, outputs]. */
  values: Int8Array;
  /** One for each output. */
  scales: Float32Array;
}

/** The tensors of a checkpoint that a model uses. Each is checked when it is asked for, and filled by `read`. */
export class WeightStore {
  bytes = 0;
  private readonly arrays: ArrayBufferView[] = [];
  private readonly readers: (() => Promise<void>)[] = [];
  private scratch = new Int8Array(0);

  constructor(
    private readonly file: SafetensorsFile,
    private readonly mostBytes: number,
  ) {}

  has(name: string): boolean {
    return this.file.entries.has(name);
  }

  floats(name: string, dims: readonly number[]): Float32Array {
    this.file.require(name, dims);
    const values = this.allocate(allocatePages, sizeOf(dims), Float32Array.BYTES_PER_ELEMENT);
    this.readers.push(() => this.file.readInto(name, dims, values));
    return values;
  }

  /** The matrix `name`, or its product with one that is applied `first`. */
  quantised(
    name: string,
    outputs: number,
    inputs: number,
    first?: { name: string; outputs: number },
  ): QuantisedMatrix {
    const dims = [outputs, first?.outputs ?? inputs];
    this.file.require(name, dims);
    if (first) this.file.require(first.name, [first.outputs, inputs]);
    const values = this.allocate(allocateBytePages, outputs * inputs, 1);
    const scales = this.allocate(allocatePages, outputs, Float32Array.BYTES_PER_ELEMENT);
    this.readers.push(async () => {
      // Single values are written several times as fast to an ordinary array as to pages.
      if (this.scratch.length < values.length) this.scratch = new Int8Array(values.length);
      const rounded = this.scratch.subarray(0, values.length);
      let row = 0;
      for await (const rows of first
        ? this.product(name, dims, first.name, inputs)
        : this.blocks(name, dims)) {
        scales.set(quantiseRows(rows, inputs, rounded, row), row);
        row += rows.length / inputs;
      }
      values.set(rounded);
    });
    return { values, scales };
  }

  async read(): Promise<void> {
    for (const read of this.readers) await read();
    this.scratch = new Int8Array(0);
  }

  free(): void {
    this.arrays.forEach(freePages);
  }

  /** Each block of rows overwrites the last. */
  private async *blocks(name: string, dims: number[]): AsyncGenerator<Float32Array> {
    const block = new Float32Array(Math.min(Math.ceil(BLOCK_VALUES / dims[1]), dims[0]) * dims[1]);
    for (let done = 0; done < sizeOf(dims); done += block.length) {
      const rows = block.subarray(0, sizeOf(dims) - done);
      await this.file.readInto(name, dims, rows, done);
      yield rows;
    }
  }

  private async *product(
    left: string,
    dims: number[],
    right: string,
    inputs: number,
  ): AsyncGenerator<Float32Array> {
    const inner = dims[1];
    const graph = new Graph();
    graph.output(
      'y',
      graph.op('MatMul', [graph.input('a', 'float32'), graph.input('b', 'float32')]),
      'float32',
    );
    const matrix = allocatePages(inner * inputs);
    const session = await openSession(encodeModel(graph), ONE_CPU_THREAD);
    try {
      await this.file.readInto(right, [inner, inputs], matrix);
      const b = floatTensor(matrix, inner, inputs);
      for await (const rows of this.blocks(left, dims)) {
        yield (await session.run({ a: floatTensor(rows, rows.length / inner, inner), b })).y
          .data as Float32Array;
      }
    } finally {
      await session.release();
      freePages(matrix);
    }
  }

  private allocate<T extends ArrayBufferView>(make: (length: number) => T, length: number, width: number): T {
    this.bytes += length * width;
    if (this.bytes > this.mostBytes) {
      throw new AinodeError(
        'limit_exceeded',
        `The tensors of ${WEIGHTS_FILE} need more memory than ain_max_model_unpacked_mb allows.`,
      );
    }
    const array = make(length);
    this.arrays.push(array);
    return array;
  }
}
