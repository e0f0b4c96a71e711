import type { InferenceSession } from 'onnxruntime-node';
import { AinodeError } from '../../base/errors.js';
import type { SessionSettings } from '../../model/format.js';
import { isCpu, openSession } from '../../onnx/session.js';
import type { Feeds } from './feeds.js';

const TRIM_DELAY_MS = 2000;

const OPTIONS: InferenceSession.SessionOptions = {
  enableMemPattern: false,
  graphOptimizationLevel: 'disabled',
  // A spinning thread would take a core from the quick models.
  extra: { session: { intra_op: { allow_spinning: '0' } } },
};

/** A session of ONNX Runtime that can be released at any time, and gives back the memory of a large run. */
export class Session {
  private session?: InferenceSession;
  private turn: Promise<unknown> = Promise.resolve();
  private trimTimer?: NodeJS.Timeout;

  constructor(
    private readonly model: Uint8Array,
    private readonly settings: SessionSettings,
  ) {}

  async open(overrides?: InferenceSession.SessionOptions): Promise<void> {
    this.session = await openSession(this.model, this.settings, { ...OPTIONS, ...overrides });
  }

  /** Gives the named outputs. The memory of an `oversized` run, one beyond a full batch, is not kept. */
  run(feeds: Feeds, outputs: readonly string[], oversized: boolean): Promise<Float32Array[]> {
    return this.inTurn(async () => {
      if (!this.session) {
        throw new AinodeError('model_not_ready', 'The model was unloaded during the call. Call it again.');
      }
      if (oversized) this.trimLater();
      const results = await this.session.run(feeds, outputs);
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
      await this.open();
      await old.release();
    };
    // If no new session can be opened, the old one goes on serving.
    this.trimTimer = setTimeout(() => this.inTurn(replace).catch(() => {}), TRIM_DELAY_MS).unref();
  }
}
