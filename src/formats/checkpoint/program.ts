import { type InferenceSession, Tensor } from 'onnxruntime-node';
import { AinodeError } from '../../base/errors.js';
import { encodeModel } from '../../onnx/encode.js';
import type { Graph } from '../../onnx/graph.js';
import type { SessionSettings } from '../../model/format.js';
import { isCpu, openSession } from '../../onnx/session.js';
import type { Feeds } from './feeds.js';
import { freePages } from './pages.js';

export interface Weight {
  dims: readonly number[];
  values: Float32Array;
}

const TRIM_DELAY_MS = 2000;

const SESSION_OPTIONS: InferenceSession.SessionOptions = {
  enableMemPattern: false,
  graphOptimizationLevel: 'disabled',
  // A spinning thread would take a core from the quick models.
  extra: { session: { intra_op: { allow_spinning: '0' } } },
};

/**
 * A graph and its session. On a CPU the weights stay in our own pages and enter each run as inputs, without
 * a copy. As constants, ONNX Runtime would repack them into the C heap, which does not shrink again when the
 * session is released.
 */
export class Program {
  private readonly weightFeeds: Feeds = {};
  private session?: InferenceSession;
  private turn: Promise<unknown> = Promise.resolve();
  private trimTimer?: NodeJS.Timeout;

  constructor(
    private readonly graph: Graph,
    private readonly weights: ReadonlyMap<string, Weight>,
    private readonly settings: SessionSettings,
  ) {}

  /** The weights must have been read. */
  async open(): Promise<void> {
    this.session = await (isCpu(this.settings.device) ? this.openOnCpu() : this.openOnDevice());
  }

  /** Gives the named outputs. The memory of an `oversized` run, one beyond a full batch, is not kept. */
  run(feeds: Feeds, outputs: readonly string[], oversized = false): Promise<Float32Array[]> {
    return this.inTurn(async () => {
      if (!this.session) {
        throw new AinodeError('model_not_ready', 'The model was unloaded during the call. Call it again.');
      }
      if (oversized) this.trimLater();
      const results = await this.session.run({ ...this.weightFeeds, ...feeds }, outputs);
      return outputs.map((name) => results[name].data as Float32Array);
    });
  }

  release(): Promise<void> {
    return this.inTurn(async () => {
      clearTimeout(this.trimTimer);
      await this.session?.release();
      this.session = undefined;
    });
  }

  private inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.turn.then(task);
    this.turn = result.then(
      () => {},
      () => {},
    );
    return result;
  }

  /** A session's arena never shrinks, but one without weights is cheap to replace. */
  private trimLater(): void {
    if (this.trimTimer || !isCpu(this.settings.device)) return;
    const replace = async (): Promise<void> => {
      this.trimTimer = undefined;
      const old = this.session;
      if (!old) return;
      this.session = await this.openGraph();
      await old.release();
    };
    // If no new session can be opened, the old one goes on serving.
    this.trimTimer = setTimeout(() => this.inTurn(replace).catch(() => {}), TRIM_DELAY_MS).unref();
  }

  private openGraph(overrides?: InferenceSession.SessionOptions): Promise<InferenceSession> {
    return openSession(encodeModel(this.graph), this.settings, { ...SESSION_OPTIONS, ...overrides });
  }

  private openOnCpu(): Promise<InferenceSession> {
    for (const [name, { dims, values }] of this.weights) {
      this.weightFeeds[this.graph.input(name, 'float32', dims)] = new Tensor('float32', values, dims);
    }
    return this.openGraph();
  }

  /** Inputs would travel to the device on every run, so there the weights are constants. */
  private async openOnDevice(): Promise<InferenceSession> {
    const externalData = [...this.weights].map(([name, { dims, values }]) => {
      const data = { location: name, offset: 0, length: values.byteLength };
      this.graph.initializers.push({ name, type: 'float32', dims, data });
      return { path: name, data: new Uint8Array(values.buffer, 0, values.byteLength) };
    });
    const session = await this.openGraph({ externalData });
    for (const { values } of this.weights.values()) freePages(values);
    return session;
  }
}
