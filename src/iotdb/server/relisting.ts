import { rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Manifest } from '../../registry/store/manifest.js';
import type { ModelStore } from '../../registry/store/store.js';

// IoTDB 2.0.5 lists a model that it has asked to be trained as taking FLOAT, and fails on a DOUBLE series before
// the node is called. Only `create model` can declare types. So the node has the ConfigNode drop the entry and
// create it again, and both of the calls that come back must leave the stored model alone.

/** A mark that is older was left by a crash. */
const MARK_LIFE_MS = 60_000;

/** A file, since another replica may get the call. */
const markOf = (store: ModelStore, manifest: Manifest): string =>
  join(dirname(store.filesOf(manifest)), 'relisting');

export const wasTrainedHere = ({ category, adopted }: Manifest): boolean =>
  category === 'FINE-TUNED' && !adopted;

/** Stands for the stored model in a `create model`, and marks the ConfigNode's entry that came of it. */
export const relistingUri = ({ revision }: Manifest): string => `stored:${revision}`;

/** The first `deleteModel` that comes during `drop` keeps the model. */
export async function whileKept<Result>(
  store: ModelStore,
  manifest: Manifest,
  drop: () => Promise<Result>,
): Promise<Result> {
  const mark = markOf(store, manifest);
  await writeFile(mark, '');
  return drop().finally(() => rm(mark, { force: true }));
}

/** Whether this `deleteModel` is the one that the node itself has caused. */
export async function isOwnDrop(store: ModelStore, id: string): Promise<boolean> {
  const manifest = store.read(id);
  if (!manifest) return false;
  const mark = markOf(store, manifest);
  try {
    const { mtimeMs } = await stat(mark);
    await rm(mark);
    return Date.now() - mtimeMs < MARK_LIFE_MS;
  } catch {
    return false;
  }
}
