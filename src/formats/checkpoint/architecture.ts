import { AinodeError } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import type { ForecastModel } from '../../model/forecast.js';
import { architecturesOf, CONFIG_FILE, type RawConfig } from './files.js';
import type { Runtime } from './runtime.js';

/** One kind of foundation model. */
export interface Architecture {
  /** Its entry under `architectures` in `config.json`. */
  className: string;
  /** Its `model_type` there, unless unrelated models share that. */
  configType?: string;
  /** A key that only its `config.json` has, for checkpoints that are published with neither name. */
  configKey?: string;
  usesCovariates: boolean;
  /** Asks the runtime for every tensor that it needs, which checks them. They are read afterwards. */
  build(runtime: Runtime, config: RawConfig): ForecastModel;
}

/** A line of the catalog. */
export interface ArchitectureEntry {
  id: string;
  architecture?(): Promise<Architecture>;
}

/** The architecture that a `config.json` names, with its id in the catalog. */
export async function architectureOf(
  config: RawConfig,
  entries: readonly ArchitectureEntry[],
): Promise<Architecture & { id: string }> {
  const known = await Promise.all(
    entries.flatMap(({ id, architecture }) => architecture?.().then((found) => ({ ...found, id })) ?? []),
  );
  const classes = architecturesOf(config);
  const found =
    known.find(({ className }) => classes.includes(className)) ??
    known.find(({ configType }) => configType !== undefined && configType === config.model_type) ??
    known.find(({ configKey }) => configKey !== undefined && configKey in config);
  if (found) return found;
  const given = [...classes, config.model_type].find((name) => typeof name === 'string');
  throw new AinodeError(
    'unsupported',
    `${CONFIG_FILE} names ${given ? `the architecture ${quoted(given)}` : 'no architecture'}. ` +
      `The supported ones are ${known.map(({ className }) => className).join(', ')}. ` +
      'Export any other model as model.onnx.',
  );
}
