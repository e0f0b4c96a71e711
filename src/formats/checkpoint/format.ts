import type { Format } from '../../model/format.js';
import type { ArchitectureEntry } from './architecture.js';
import { CHECKPOINT_FILES, fetchCheckpoint } from './files.js';

/** The `config.json` and `model.safetensors` of a foundation model with one of these architectures. */
export const checkpointFormat = (architectures: readonly ArchitectureEntry[]): Format => ({
  name: 'foundation',
  files: CHECKPOINT_FILES,
  task: 'forecast',
  pool: 'foundation',
  native: true,
  recognises: fetchCheckpoint,
  inspect: async ({ folder }, { limits }) =>
    (await import('./index.js')).inspectFoundationModel(folder, architectures, limits),
  load: async ({ folder }, settings) =>
    (await import('./index.js')).loadFoundationModel(folder, architectures, settings),
});
