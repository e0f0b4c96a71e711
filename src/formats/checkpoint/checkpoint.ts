import { join } from 'node:path';
import { WEIGHTS_FILE } from './files.js';
import type { LoadSettings } from '../../model/format.js';
import { Runtime } from './runtime.js';
import { SafetensorsFile } from './safetensors.js';

/** Builds a model, which checks every tensor that it needs, and only then reads them. */
export function loadCheckpoint<Model>(
  folder: string,
  options: LoadSettings,
  build: (runtime: Runtime) => Model,
): Promise<{ model: Model; runtime: Runtime }> {
  return SafetensorsFile.with(join(folder, WEIGHTS_FILE), options.limits, async (file) => {
    const runtime = new Runtime(file, options);
    try {
      const model = build(runtime);
      await runtime.load();
      return { model, runtime };
    } catch (error) {
      await runtime.release();
      throw error;
    }
  });
}
