import type { Format } from '../../model/format.js';
import { architecturesOf, CHECKPOINT_FILES, fetchCheckpoint, readConfig } from '../checkpoint/files.js';
import { LINEAR_ARCHITECTURE, LINEAR_MODEL_TYPE } from './config.js';

/** The linear model that the node trains. */
export const linearFormat: Format = {
  name: 'linear',
  files: CHECKPOINT_FILES,
  task: 'forecast',
  pool: 'quick',
  native: false,
  recognises: async (candidate) =>
    (await fetchCheckpoint(candidate)) &&
    architecturesOf(await readConfig(candidate.folder)).includes(LINEAR_ARCHITECTURE),
  async inspect(files, settings) {
    await this.load(files, settings);
    return { architecture: LINEAR_MODEL_TYPE };
  },
  load: async ({ folder }, { limits }) => (await import('./model.js')).loadLinearModel(folder, limits),
};
