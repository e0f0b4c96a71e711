import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { dump } from 'js-yaml';
import { DEFAULT_LIMITS } from '../base/limits.js';
import { CONFIG_FILE, type RawConfig, WEIGHTS_FILE } from '../formats/checkpoint/files.js';
import { type StoredTensor, writeSafetensors } from '../formats/checkpoint/safetensors.js';

export interface TrainedModel {
  config: RawConfig;
  tensors: StoredTensor[];
  modelType: string;
  inputLength: number;
  predictLength: number;
  columns: number;
}

/** Writes a folder for `create model`. */
export async function writeModelFolder(folder: string, model: TrainedModel): Promise<void> {
  await mkdir(folder, { recursive: true });
  // The tensors may still be streaming from a file of the same name.
  const partial = join(folder, `${WEIGHTS_FILE}.partial`);
  try {
    await writeSafetensors(partial, model.tensors);
    await rename(partial, join(folder, WEIGHTS_FILE));
  } finally {
    await rm(partial, { force: true });
  }
  await writeFile(join(folder, CONFIG_FILE), `${JSON.stringify(model.config, null, 2)}\n`);

  // IoTDB before 2.0.8 wants fixed shapes, though the model itself takes any number of columns.
  const columns = Math.min(model.columns, DEFAULT_LIMITS.columns);
  const doubles = (): string[] => Array<string>(columns).fill('float64');
  const configs = {
    input_shape: [model.inputLength, columns],
    output_shape: [model.predictLength, columns],
    input_type: doubles(),
    output_type: doubles(),
  };
  const yaml = dump({ configs, attributes: { model_type: model.modelType } }, { flowLevel: 2 });
  await writeFile(join(folder, 'config.yaml'), yaml);
}
