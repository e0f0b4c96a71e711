import { AinodeError } from './base/errors.js';
import { quoted } from './base/text.js';
import type { Architecture } from './formats/checkpoint/architecture.js';
import { checkpointFormat } from './formats/checkpoint/format.js';
import { linearFormat } from './formats/linear/format.js';
import { onnxFormat } from './formats/onnx/format.js';
import { exportedFormat, torchScriptFormat } from './formats/torch/format.js';
import type { Format } from './model/format.js';
import type { SeriesModel } from './model/model.js';

interface Named {
  id: string;
  /** Starts with an underscore, which no user's id does. */
  alias?: string;
  modelType: string;
  task: SeriesModel['task'];
  /** Unknown to earlier nodes, so a user's model may have this id, and then comes first. */
  added?: true;
}

/** A model that needs no files. */
export interface MethodEntry extends Named {
  usesCovariates?: true;
  method(): Promise<SeriesModel>;
}

export interface FoundationEntry extends Named {
  /** Where on the hub its weights are. */
  repository: string;
  licence: string;
  /** The only files that a download accepts, by name, and the commit that has them. */
  pinned?: { revision: string; sha256: Readonly<Record<string, string>> };
  /** Whether its weights are downloaded only when someone asks for them, and not at the node's start. */
  onDemand?: true;
  /** Why it is listed but never served. It then has no architecture. */
  inactive?: string;
  architecture?(): Promise<Architecture>;
}

export type CatalogEntry = MethodEntry | FoundationEntry;

const CHRONOS_2_FILES = {
  revision: '915ec4364a8c2ad819c5cbfaf17fb092943969b0',
  sha256: {
    'config.json': 'ef1143bfdc9c0376d9a056eefca46cb4b1ec3d0ffacd541ff56feb40fb708031',
    'model.safetensors': 'ddcda3c7508bf2528087723e98a20707cc04b7f370ae275a9fd88078ddba4f42',
  },
};

const UNTRAINED_HEAD =
  "MOMENT's published weights have no trained forecasting head, so its forecasts would be random. Use chronos2.";

/** The built-in models, one on a line. Each is imported on first use, which keeps an idle node small. */
// prettier-ignore
export const CATALOG: readonly CatalogEntry[] = [
  { id: 'arima', alias: '_Arima', modelType: 'Arima', task: 'forecast', method: async () => (await import('./methods/arima/index.js')).arima },
  { id: 'holtwinters', modelType: 'HoltWinters', task: 'forecast', method: async () => (await import('./methods/smoothing/index.js')).holtWinters },
  { id: 'exponential_smoothing', alias: '_ExponentialSmoothing', modelType: 'ExponentialSmoothing', task: 'forecast', method: async () => (await import('./methods/smoothing/index.js')).exponentialSmoothing },
  { id: 'naive_forecaster', alias: '_NaiveForecaster', modelType: 'NaiveForecaster', task: 'forecast', method: async () => (await import('./methods/naive/index.js')).naive },
  { id: 'stl_forecaster', alias: '_STLForecaster', modelType: 'StlForecaster', task: 'forecast', method: async () => (await import('./methods/stl/index.js')).stlForecaster },
  { id: 'gaussian_hmm', alias: '_GaussianHMM', modelType: 'GaussianHmm', task: 'detect', method: async () => (await import('./methods/hmm/index.js')).gaussianHmm },
  { id: 'gmm_hmm', alias: '_GMMHMM', modelType: 'GmmHmm', task: 'detect', method: async () => (await import('./methods/hmm/index.js')).gmmHmm },
  { id: 'stray', alias: '_Stray', modelType: 'Stray', task: 'detect', method: async () => (await import('./methods/stray/index.js')).stray },
  { id: 'timer_xl', alias: '_TimerXL', modelType: 'Timer-XL', task: 'forecast', repository: 'thuml/timer-base-84m', licence: 'Apache-2.0', architecture: async () => (await import('./formats/checkpoint/timer/index.js')).timerXl },
  { id: 'sundial', alias: '_Sundial', modelType: 'Timer-Sundial', task: 'forecast', repository: 'thuml/sundial-base-128m', licence: 'Apache-2.0', architecture: async () => (await import('./formats/checkpoint/sundial/index.js')).sundial },
  { id: 'chronos2', modelType: 'Chronos-2', task: 'forecast', repository: 'amazon/chronos-2', licence: 'Apache-2.0', pinned: CHRONOS_2_FILES, architecture: async () => (await import('./formats/checkpoint/chronos/index.js')).chronos2 },
  { id: 'moirai2', modelType: 'Moirai-2', task: 'forecast', added: true, repository: 'Salesforce/moirai-2.0-R-small', licence: 'CC-BY-NC-4.0 (no commercial use)', onDemand: true, architecture: async () => (await import('./formats/checkpoint/moirai/index.js')).moirai2 },
  { id: 'toto', modelType: 'Toto', task: 'forecast', added: true, repository: 'Datadog/Toto-Open-Base-1.0', licence: 'Apache-2.0', onDemand: true, architecture: async () => (await import('./formats/checkpoint/toto/index.js')).toto },
  { id: 'moment', modelType: 'MOMENT', task: 'forecast', added: true, repository: 'AutonLab/MOMENT-1-large', licence: 'MIT', inactive: UNTRAINED_HEAD },
  { id: 'auto_forecaster', alias: '_AutoForecaster', modelType: 'AutoForecaster', task: 'forecast', added: true, usesCovariates: true, method: async () => (await import('./methods/auto/index.js')).autoForecaster },
  { id: 'anomaly_detector', alias: '_AnomalyDetector', modelType: 'AnomalyDetector', task: 'detect', added: true, method: async () => (await import('./methods/anomaly/index.js')).anomalyDetector },
  { id: 'imputer', alias: '_Imputer', modelType: 'Imputer', task: 'impute', added: true, method: async () => (await import('./methods/imputer/index.js')).imputer },
  { id: 'change_detector', alias: '_ChangeDetector', modelType: 'ChangeDetector', task: 'detect', added: true, method: async () => (await import('./methods/change/index.js')).changeDetector },
];

export const FOUNDATION_MODELS = CATALOG.filter((entry) => 'repository' in entry);

/** The format of the foundation models' weights. */
export const CHECKPOINTS = checkpointFormat(FOUNDATION_MODELS);

/** The kinds of model file. A folder belongs to the first that recognises it. */
export const FORMATS: readonly Format[] = [
  onnxFormat,
  torchScriptFormat,
  exportedFormat,
  linearFormat,
  CHECKPOINTS,
];

const BY_NAME = new Map(
  CATALOG.flatMap((entry) =>
    [entry.id, entry.alias ?? entry.id].map((name) => [name.toLowerCase(), entry] as const),
  ),
);

/** Either name, in any letter case. */
export const findBuiltin = (name: string): CatalogEntry | undefined => BY_NAME.get(name.toLowerCase());

export function formatNamed(name: string): Format {
  const format = FORMATS.find((known) => known.name === name);
  if (format) return format;
  throw new AinodeError(
    'invalid_model',
    `The model is stored in the format ${quoted(name)}, which a later AINode wrote. Upgrade this node.`,
  );
}

const methods = new Map<string, SeriesModel>();

export async function loadMethod(id: string): Promise<SeriesModel> {
  const entry = findBuiltin(id);
  if (!entry || !('method' in entry)) {
    throw new AinodeError('model_not_found', `${id} is not a statistical model.`);
  }
  const method = methods.get(id) ?? (await entry.method());
  methods.set(id, method);
  return method;
}
