import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { z } from 'zod/v3';
import { AinodeError, messageOf, systemCodeOf } from '../../base/errors.js';
import { MEGABYTE } from '../../base/limits.js';
import type { Candidate } from '../../model/format.js';
import { decodeText } from '../../base/text.js';

export const CONFIG_FILE = 'config.json';
export const WEIGHTS_FILE = 'model.safetensors';
export const CHECKPOINT_FILES = [CONFIG_FILE, WEIGHTS_FILE];

/** The content of `config.json`, not yet checked. */
export type RawConfig = Readonly<Record<string, unknown>>;

export function unreadableFile(name: string, cause: unknown): AinodeError {
  const problem =
    systemCodeOf(cause) === 'ENOENT'
      ? `The model's folder has no ${name}. A checkpoint is ${CONFIG_FILE} and ${WEIGHTS_FILE}.`
      : `${name} cannot be read: ${messageOf(cause)}`;
  return new AinodeError('invalid_model', problem, { cause });
}

/** Whether the folder is a checkpoint. Half of one is refused. */
export async function fetchCheckpoint({ description, fetch }: Candidate): Promise<boolean> {
  if (!(await fetch(CONFIG_FILE))) return false;
  if (await fetch(WEIGHTS_FILE)) return true;
  throw new AinodeError(
    'invalid_uri',
    `${description} has config.json but no model.safetensors. Add it, or add config.yaml and model.pt.`,
  );
}

export async function readConfig(folder: string): Promise<RawConfig> {
  const path = join(folder, CONFIG_FILE);
  let config: unknown;
  try {
    if ((await stat(path)).size <= MEGABYTE) config = JSON.parse(decodeText(await readFile(path)));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw unreadableFile(CONFIG_FILE, error);
  }
  if (typeof config === 'object' && config !== null && !Array.isArray(config)) return config as RawConfig;
  throw new AinodeError(
    'invalid_config',
    `${CONFIG_FILE} must be a JSON object of at most 1 MB. Copy or download it again.`,
  );
}

export function parseConfig<T>(schema: z.ZodType<T, z.ZodTypeDef, unknown>, config: RawConfig): T {
  const result = schema.safeParse(config);
  if (result.success) return result.data;
  const problems = result.error.issues
    .slice(0, 5)
    .map(({ path, message }) => `${path.join('.')}: ${message}`);
  throw new AinodeError('invalid_config', `${CONFIG_FILE} is not supported. ${problems.join('; ')}.`);
}

export function architecturesOf({ architectures }: RawConfig): unknown[] {
  return Array.isArray(architectures) ? architectures : [];
}
