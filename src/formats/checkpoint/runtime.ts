import { AinodeError } from '../../base/errors.js';
import { MEGABYTE } from '../../base/limits.js';
import type { Loaded } from '../../model/model.js';
import type { LoadSettings } from '../../model/format.js';
import { isCpu } from '../../onnx/session.js';
import { WEIGHTS_FILE } from './files.js';
import { Network, type WeightSource } from './network.js';
import { allocatePages, freePages } from './pages.js';
import { Program, type Weight } from './program.js';
import { type SafetensorsFile, sizeOf } from './safetensors.js';

const SESSION_BYTES = 8 * MEGABYTE;
/** The memory that a session keeps after a full batch, for each byte of weights. */
const WORKING_SHARE = 0.08;

/** The weights of one checkpoint and the programs that use them. */
export class Runtime implements Loaded {
  private readonly weights = new Map<string, Weight>();
  private readonly programs: Program[] = [];
  private weightBytes = 0;

  constructor(
    private readonly file: SafetensorsFile,
    readonly options: LoadSettings,
  ) {}

  get memoryBytes(): number {
    return Math.ceil(this.weightBytes * (1 + WORKING_SHARE)) + this.programs.length * SESSION_BYTES;
  }

  /** Checks a tensor now, and gives the array that `load` will fill. */
  weight(name: string, dims: readonly number[]): Float32Array {
    this.file.require(name, dims);
    this.weightBytes += sizeOf(dims) * Float32Array.BYTES_PER_ELEMENT;
    if (this.weightBytes > this.options.limits.modelUnpackedBytes) {
      throw new AinodeError(
        'limit_exceeded',
        `The tensors of ${WEIGHTS_FILE} need more memory than ain_max_model_unpacked_mb allows.`,
      );
    }
    const values = allocatePages(sizeOf(dims));
    this.weights.set(name, { dims, values });
    return values;
  }

  /** Builds a graph now. It can run after `load`. */
  program(build: (network: Network) => void): Program {
    const { session } = this.options;
    const weights = new Map<string, Weight>();
    const source: WeightSource = (name, dims, graphDims) => {
      if (!weights.has(name)) weights.set(name, { dims: graphDims, values: this.weight(name, dims) });
      return name;
    };
    const network = new Network(source, isCpu(session.device) ? session.threads : 1);
    build(network);
    const program = new Program(network.root, weights, session);
    this.programs.push(program);
    return program;
  }

  async load(): Promise<void> {
    for (const [name, { dims, values }] of this.weights) await this.file.readInto(name, dims, values);
    for (const program of this.programs) await program.open();
  }

  async release(): Promise<void> {
    for (const program of this.programs) await program.release();
    for (const { values } of this.weights.values()) freePages(values);
  }
}
