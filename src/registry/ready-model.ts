import { formatNamed } from '../catalog.js';
import type { Preset, Signature } from '../model/config.js';
import type { ModelFiles } from '../model/format.js';
import type { ModelSpec } from '../model/spec.js';

/** A model that can take requests. */
export interface ReadyModel {
  id: string;
  spec: ModelSpec;
  builtin: boolean;
  signature?: Signature;
  preset?: Preset;
}

/** The spec of a model in files, given what was found when they were inspected. */
export function specOf(
  files: ModelFiles,
  found: { isolated?: boolean; usesCovariates?: boolean },
): ModelSpec {
  const { task, pool, native } = formatNamed(files.format);
  const { isolated, usesCovariates = false } = found;
  return { task, pool: isolated ? 'isolated' : pool, native, usesCovariates, files };
}
