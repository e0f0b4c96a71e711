import { AinodeError } from '../../base/errors.js';
import { MAX_HORIZON, readHorizon } from '../../engine/inference.js';
import { withPlainKeys } from '../../engine/plan.js';
import { outputKindOf, type Signature } from '../../model/config.js';
import { Parameters } from '../../model/parameters.js';
import type { ReadyModel } from '../../registry/ready-model.js';
import type { Job } from '../job.js';
import { errorAtKey } from '../mapping.js';
import { ForecastTask } from './forecast.js';
import { networkForecaster, quantileName, seriesForecaster } from './forecaster.js';
import { imputeTask } from './impute.js';
import { anomalyJudge, labelJudge, networkJudge } from './judges.js';
import { numbered, type Task } from './task.js';
import { DEFAULT_QUIET_ROWS, WatchTask } from './watch.js';

/** The keys that only some models use, and whether a job has them. */
const OPTIONAL_KEYS = {
  horizon: (job) => job.horizonMs !== undefined,
  quantiles: (job) => job.quantiles.length > 0,
  covariates: (job) => job.covariates.length > 0,
  step: (job) => job.step !== undefined,
  parameters: (job) => Object.keys(job.parameters).length > 0,
  alert: (job) => job.alert !== undefined,
  'alert.above': (job) => job.alert?.above !== undefined,
  'alert.below': (job) => job.alert?.below !== undefined,
  'alert.quiet_rows': (job) => job.alert?.quietRows !== undefined,
} satisfies Record<string, (job: Job) => boolean>;

type OptionalKey = keyof typeof OPTIONAL_KEYS;

const LIMIT_KEYS: OptionalKey[] = ['alert', 'alert.above', 'alert.below'];
const FLAG_KEYS: OptionalKey[] = ['alert', 'alert.quiet_rows'];

/** A key that would do nothing is a mistake, and is not passed over. */
function allowOnly(job: Job, nature: string, allowed: OptionalKey[]): void {
  for (const [key, isGiven] of Object.entries(OPTIONAL_KEYS)) {
    if (!isGiven(job) || allowed.includes(key as OptionalKey)) continue;
    throw errorAtKey(job.origin, key, `${job.model} ${nature}, and has no use for ${key}. Remove it.`);
  }
  if (
    job.alert &&
    allowed.includes('alert.above') &&
    job.alert.above === undefined &&
    job.alert.below === undefined
  ) {
    throw errorAtKey(job.origin, 'alert', 'the alert of a forecast needs a limit. Add above or below.');
  }
}

function forecastTask(job: Job, { spec, preset, signature }: ReadyModel): Task {
  const covariates: OptionalKey[] = spec.usesCovariates ? ['covariates'] : [];
  allowOnly(job, 'is a forecaster', [
    'horizon',
    'quantiles',
    'step',
    'parameters',
    ...covariates,
    ...LIMIT_KEYS,
  ]);
  const lengthIn = (parameters?: Record<string, string>): boolean =>
    readHorizon(new Parameters(parameters)) !== undefined;
  if (job.horizonMs !== undefined && lengthIn(job.parameters)) {
    throw errorAtKey(
      job.origin,
      'horizon',
      'horizon and the parameter predict_length say the same. Keep one.',
    );
  }
  if (
    job.horizonMs === undefined &&
    !lengthIn(job.parameters) &&
    !lengthIn(preset?.parameters) &&
    !signature
  ) {
    throw errorAtKey(job.origin, 'model', 'a forecaster needs a horizon. Add a line such as "horizon: 24h".');
  }
  const steps = (job.horizonMs ?? NaN) / (job.step?.ms ?? NaN);
  if (steps < 0.9 || steps > MAX_HORIZON) {
    throw errorAtKey(
      job.origin,
      'horizon',
      `horizon must be from 1 to ${MAX_HORIZON} times step. Change one of them.`,
    );
  }
  const extras =
    job.quantiles.length > 0 || !preset
      ? [{}, ...job.quantiles.map((quantile) => ({ quantile: String(quantile) }))]
      : preset.outputs.map(withPlainKeys);
  const quantileOf = (extra: Record<string, string>): string | undefined =>
    extra.quantile ?? withPlainKeys(preset?.parameters ?? {}).quantile;
  const nameOf = (extra: Record<string, string>): string =>
    quantileOf(extra) === undefined ? 'forecast' : quantileName(Number(quantileOf(extra)));
  // The forecast itself comes first, since that is the one that is scored.
  const sorted = extras.toSorted(
    (a, b) => Number(nameOf(b) === 'forecast') - Number(nameOf(a) === 'forecast'),
  );
  const named = new Set(sorted.map(nameOf)).size === extras.length;
  return new ForecastTask(
    job,
    named
      ? seriesForecaster(job, sorted.map(nameOf), sorted)
      : seriesForecaster(job, numbered(extras.length), extras),
  );
}

function detectTask(job: Job, { spec, preset }: ReadyModel): Task {
  const flags = spec.method === 'anomaly_detector' || spec.method === 'stray';
  allowOnly(job, flags ? 'is a detector' : 'numbers states and flags no rows', [
    'step',
    'parameters',
    ...(flags ? FLAG_KEYS : []),
  ]);
  return new WatchTask(
    job,
    spec.method === 'anomaly_detector'
      ? anomalyJudge(job.alert?.quietRows ?? DEFAULT_QUIET_ROWS)
      : labelJudge(preset?.outputs.length ?? 1, flags),
  );
}

function networkTask(job: Job, signature: Signature): Task {
  const { inputShape, outputShape, outputTypes } = signature;
  const columns = Math.max(1, job.fields.length);
  if (columns !== inputShape[1]) {
    throw errorAtKey(
      job.origin,
      job.fields.length > 0 ? 'fields' : 'model',
      `${job.model} takes ${inputShape[1]} columns, but the job gives it ${columns}. Name as many in fields, in the model's order.`,
    );
  }
  if (outputTypes[0] === 'TEXT')
    throw errorAtKey(
      job.origin,
      'model',
      `the first output of ${job.model} is text, and a job needs a number there.`,
    );
  const kind = outputKindOf(signature);
  if (kind === 'forecast') {
    allowOnly(job, 'is a network that forecasts', ['horizon', ...LIMIT_KEYS]);
    return new ForecastTask(job, networkForecaster(job, inputShape[0], outputShape[1]));
  }
  if (kind === undefined) {
    throw errorAtKey(
      job.origin,
      'model',
      `${job.model} gives as many rows as it takes, so their times are not known. Set output_kind to forecast or per_row in its config.yaml, and create it again.`,
    );
  }
  const flags = ['BOOLEAN', 'INT32', 'INT64'].includes(outputTypes[0]);
  allowOnly(
    job,
    `is a network that gives ${flags ? 'labels' : 'no labels'} for each row`,
    flags ? FLAG_KEYS : [],
  );
  return new WatchTask(job, networkJudge(inputShape, outputShape, flags));
}

/** Also refuses the keys that do not fit the model. */
export function chooseTask(job: Job, model: ReadyModel): Task {
  switch (model.spec.task) {
    case 'forecast':
      return forecastTask(job, model);
    case 'detect':
      return detectTask(job, model);
    case 'impute':
      allowOnly(job, 'fills gaps', ['step', 'parameters']);
      return imputeTask(
        job,
        new Parameters({ ...model.preset?.parameters, ...job.parameters }).number('missing'),
      );
    case 'transform':
      if (model.signature) return networkTask(job, model.signature);
      throw new AinodeError('invalid_model', `${model.id} has no shapes. Create it again.`);
  }
}
