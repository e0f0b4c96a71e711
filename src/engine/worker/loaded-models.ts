import { join } from 'node:path';
import type { Limits } from '../../core/limits.js';
import type { Loaded, Network, PretrainedModel } from '../../core/model.js';
import { FILE_NAMES, type NetworkFiles, type PretrainedFiles } from '../../core/runnable.js';
import type { SessionSettings } from '../../onnx/session.js';

export interface LoadSettings {
  limits: Limits;
  session: SessionSettings;
}

// ONNX Runtime is imported on first use: a worker that runs only statistical models never pays for it.
export async function loadNetwork(
  { format, folder, signature }: NetworkFiles,
  settings: LoadSettings,
): Promise<Network> {
  const file = join(folder, FILE_NAMES[format]);
  const { inputShape } = signature;
  if (format === 'onnx') {
    return (await import('../../onnx/network.js')).loadOnnxNetwork(file, inputShape, settings.session);
  }
  const { loadTorchScript } = await import('../../torchscript/index.js');
  return loadTorchScript({ file, inputShape, cacheDir: join(folder, FILE_NAMES.converted), ...settings });
}

export async function loadPretrained(
  { format, folder }: PretrainedFiles,
  settings: LoadSettings,
): Promise<PretrainedModel> {
  if (format === 'linear')
    return (await import('../../training/index.js')).loadLinearModel(folder, settings.limits);
  return (await import('../../foundation/index.js')).loadFoundationModel(folder, settings);
}

interface Entry {
  model: Promise<Loaded>;
  users: number;
}

/** The models that one worker holds. The main thread keeps the budget, and says which to let go. */
export class LoadedModels {
  private readonly entries = new Map<string, Entry>();

  /** `onUsed` hears of each use of a model that is still held afterwards. */
  constructor(private readonly onUsed: (key: string, bytes: number) => void) {}

  async use<Model extends Loaded, Result>(
    key: string,
    load: () => Promise<Model>,
    work: (model: Model) => Promise<Result>,
  ): Promise<Result> {
    const entry = this.entries.get(key) ?? { model: load(), users: 0 };
    this.entries.set(key, entry);
    entry.users++;
    const model = await entry.model.catch((error: unknown) => {
      if (this.entries.get(key) === entry) this.entries.delete(key);
      throw error;
    });
    try {
      return await work(model as Model);
    } finally {
      entry.users--;
      if (this.entries.get(key) === entry) this.onUsed(key, model.memoryBytes);
      else if (entry.users === 0) await model.release();
    }
  }

  /** A model in use is released by its last user. */
  async evict(key: string): Promise<void> {
    const entry = this.entries.get(key);
    this.entries.delete(key);
    if (entry?.users === 0) await (await entry.model).release();
  }
}
