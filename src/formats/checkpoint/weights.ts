import { AinodeError } from '../../base/errors.js';
import { WEIGHTS_FILE } from './files.js';
import { allocateBytePages, allocatePages, freePages } from './pages.js';
import { quantiseRows } from './quantise.js';
import { type SafetensorsFile, sizeOf } from './safetensors.js';

/** The rows of a matrix that are read and rounded at a time. */
const BLOCK_ROWS = 64;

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

  quantised(name: string, outputs: number, inputs: number): QuantisedMatrix {
    const dims = [outputs, inputs];
    this.file.require(name, dims);
    const values = this.allocate(allocateBytePages, outputs * inputs, 1);
    const scales = this.allocate(allocatePages, outputs, Float32Array.BYTES_PER_ELEMENT);
    this.readers.push(async () => {
      // Single values are written several times as fast to ordinary arrays as to pages.
      const block = new Float32Array(Math.min(BLOCK_ROWS, outputs) * inputs);
      if (this.scratch.length < values.length) this.scratch = new Int8Array(values.length);
      const rounded = this.scratch.subarray(0, values.length);
      for (let first = 0; first < outputs; first += BLOCK_ROWS) {
        const rows = block.subarray(0, Math.min(BLOCK_ROWS, outputs - first) * inputs);
        await this.file.readInto(name, dims, rows, first * inputs);
        scales.set(quantiseRows(rows, inputs, rounded, first), first);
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
