import { Tensor } from 'onnxruntime-node';
import { MEGABYTE } from '../../base/limits.js';
import type { LoadSettings } from '../../model/format.js';
import type { Loaded } from '../../model/model.js';
import { encodeModel } from '../../onnx/encode.js';
import { isCpu } from '../../onnx/session.js';
import type { Feeds } from './feeds.js';
import { Network } from './network.js';
import { freePages } from './pages.js';
import type { SafetensorsFile } from './safetensors.js';
import { Session } from './session.js';
import { type RunGraph, Stage } from './stage.js';
import { WeightStore } from './weights.js';

const SESSIONS_BYTES = 16 * MEGABYTE;
/** The memory that the sessions keep after full batches, for each byte of weights. */
const WORKING_SHARE = { float32: 0.08, int8: 0.3 };

/** The weights of one checkpoint and the stages that use them. */
export class Runtime implements Loaded {
  readonly weights: WeightStore;
  private readonly precision: keyof typeof WORKING_SHARE;
  private readonly sessions = new Map<string, Session>();
  private readonly openers: (() => Promise<void>)[] = [];

  constructor(
    file: SafetensorsFile,
    readonly options: LoadSettings,
  ) {
    this.weights = new WeightStore(file, options.limits.modelUnpackedBytes);
    // Other devices have no integer products, and would hand each one back to the CPU.
    this.precision = (isCpu(options.session.device) && options.precision) || 'float32';
  }

  get memoryBytes(): number {
    return Math.ceil(this.weights.bytes * (1 + WORKING_SHARE[this.precision])) + SESSIONS_BYTES;
  }

  /** Builds a graph whose result is `state` now. It can run after `load`. */
  stage(build: (network: Network) => string): Stage {
    const { device, threads } = this.options.session;
    const network = new Network(this.weights, this.precision, isCpu(device) ? threads : 1);
    network.output('state', build(network));
    let run: RunGraph;
    this.openers.push(async () => {
      run = await (isCpu(device) ? this.openOnCpu(network) : this.openOnDevice(network));
    });
    return new Stage((...request) => run(...request));
  }

  async load(): Promise<void> {
    await this.weights.read();
    for (const open of this.openers.splice(0)) await open();
  }

  async release(): Promise<void> {
    for (const session of this.sessions.values()) await session.release();
    this.weights.free();
  }

  /**
   * The weights stay in our own pages and enter each run as inputs, without a copy, so all layers of one kind
   * share a session. As constants, ONNX Runtime would repack them into the C heap, which does not shrink again.
   */
  private async openOnCpu({ root, weights }: Network): Promise<RunGraph> {
    const own: Feeds = {};
    for (const { name, type, dims, values } of weights) {
      own[root.input(name, type, dims)] = new Tensor(type, values, dims);
    }
    const model = encodeModel(root);
    const key = Buffer.from(model).toString('latin1');
    const session = this.sessions.get(key) ?? (await this.open(key, model));
    return (feeds, ...rest) => session.run({ ...own, ...feeds }, ...rest);
  }

  /** Inputs would travel to the device on every run, so there the weights are constants. */
  private async openOnDevice({ root, weights }: Network): Promise<RunGraph> {
    const externalData = weights.map(({ name, type, dims, values }) => {
      const data = { location: name, offset: 0, length: values.byteLength };
      root.initializers.push({ name, type, dims, data });
      return { path: name, data: new Uint8Array(values.buffer, 0, values.byteLength) };
    });
    const session = await this.open(`${this.sessions.size}`, encodeModel(root), { externalData });
    for (const { values } of weights) freePages(values);
    return (...request) => session.run(...request);
  }

  private async open(
    key: string,
    model: Uint8Array,
    ...options: Parameters<Session['open']>
  ): Promise<Session> {
    const session = new Session(model, this.options.session);
    await session.open(...options);
    this.sessions.set(key, session);
    return session;
  }
}
