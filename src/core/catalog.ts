export type Task = 'forecast' | 'label' | 'impute';

export interface CatalogEntry {
  id: string;
  /** Starts with an underscore, which no user's id does. */
  alias?: string;
  modelType: string;
  task: Task;
  /** The hub repository of a foundation model's weights. */
  repository?: string;
  /** Unknown to the official node, so a user's model may have this id, and then comes first. */
  added?: true;
}

export const CATALOG: readonly CatalogEntry[] = [
  { id: 'arima', alias: '_Arima', modelType: 'Arima', task: 'forecast' },
  { id: 'holtwinters', modelType: 'HoltWinters', task: 'forecast' },
  {
    id: 'exponential_smoothing',
    alias: '_ExponentialSmoothing',
    modelType: 'ExponentialSmoothing',
    task: 'forecast',
  },
  { id: 'naive_forecaster', alias: '_NaiveForecaster', modelType: 'NaiveForecaster', task: 'forecast' },
  { id: 'stl_forecaster', alias: '_STLForecaster', modelType: 'StlForecaster', task: 'forecast' },
  { id: 'gaussian_hmm', alias: '_GaussianHMM', modelType: 'GaussianHmm', task: 'label' },
  { id: 'gmm_hmm', alias: '_GMMHMM', modelType: 'GmmHmm', task: 'label' },
  { id: 'stray', alias: '_Stray', modelType: 'Stray', task: 'label' },
  {
    id: 'timer_xl',
    alias: '_TimerXL',
    modelType: 'Timer-XL',
    task: 'forecast',
    repository: 'thuml/timer-base-84m',
  },
  {
    id: 'sundial',
    alias: '_Sundial',
    modelType: 'Timer-Sundial',
    task: 'forecast',
    repository: 'thuml/sundial-base-128m',
  },
  { id: 'chronos2', modelType: 'Chronos-2', task: 'forecast', repository: 'amazon/chronos-2' },
  {
    id: 'auto_forecaster',
    alias: '_AutoForecaster',
    modelType: 'AutoForecaster',
    task: 'forecast',
    added: true,
  },
  {
    id: 'anomaly_detector',
    alias: '_AnomalyDetector',
    modelType: 'AnomalyDetector',
    task: 'label',
    added: true,
  },
  { id: 'imputer', alias: '_Imputer', modelType: 'Imputer', task: 'impute', added: true },
  {
    id: 'change_detector',
    alias: '_ChangeDetector',
    modelType: 'ChangeDetector',
    task: 'label',
    added: true,
  },
];

const BY_NAME = new Map(
  CATALOG.flatMap((entry) =>
    [entry.id, entry.alias ?? entry.id].map((name) => [name.toLowerCase(), entry] as const),
  ),
);

/** Either name, in any letter case. */
export const findBuiltin = (name: string): CatalogEntry | undefined => BY_NAME.get(name.toLowerCase());
