import type { Loaded } from '../../model/model.js';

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
